import type { Keys } from '../../bus/api/event.js';
import type { KeyFilter } from '../support/key-filter.js';
import { RecentMap } from '../support/recent-map.js';

const MOST_ENDED = 100;

interface Route {
  readonly label: string;
  readonly keysOut: KeyFilter;
}

interface LiveRoute extends Route {
  readonly group?: string | undefined;
  readonly keysIn: KeyFilter;
  hasPeerOn(keys: Keys): boolean;
}

/** Words why a request found nobody, where the cause is a link of the bus and not a missing `listen()`. */
export class UnheardExplainer {
  readonly #live = new Set<LiveRoute>();
  readonly #ended = new RecentMap<string, Route & { readonly sentence: string }>(MOST_ENDED);

  /** Returns the function to call with the cause of the link's end. Only words and keys are kept from then on. */
  add(route: LiveRoute): (cause: Error | undefined) => void {
    const { label, keysOut } = route;
    this.#live.add(route);
    this.#ended.delete(label);
    return (cause) => {
      const sentence = cause?.message.replace(/\.$/, '') ?? `The bridge ${label} has been closed`;
      this.#live.delete(route);
      this.#ended.set(label, { label, keysOut, sentence });
    };
  }

  /** `cameBy` is the label of the link that brought the request. */
  explain(keys: Keys, cameBy?: string): string | undefined {
    const carries = ({ label, keysOut }: Route): boolean => label !== cameBy && keysOut.hasAny(keys);
    const live = [...this.#live].filter(carries);
    const lonely = live.find((route) => !route.hasPeerOn(route.keysOut.narrow(keys) as Keys));
    const ended = this.#ended.values().findLast(carries);
    if (!lonely && !ended) {
      if (live[0]) return `Call listen() on the key, here or beyond the bridge ${live[0].label}`;
      return cameBy === undefined ? this.#explainStay(keys) : undefined;
    }
    const outside = lonely?.group === undefined ? '' : `outside its own group "${lonely.group}" `;
    const noPeer = `No peer ${outside}takes it on the bridge ${lonely?.label}. Start one, or check that it has the key, has no direction 'out', and is not blocked or draining`;
    return ['It has no local listener', ended?.sentence, lonely && noPeer].filter(Boolean).join('. ');
  }

  /** No link sends these keys. */
  #explainStay(keys: Keys): string | undefined {
    const oneWay = [...this.#live].find(({ keysIn }) => keysIn.hasAny(keys));
    if (oneWay)
      return `It has no local listener, and the bridge ${oneWay.label} sends nothing, since its direction is 'in'`;
    return this.#live.size > 0 ? "Call listen() on the key first, or add it to a bridge's keys" : undefined;
  }
}
