import type { Keys } from '../bus/api/event.js';
import type { KeyFilter } from './key-filter.js';
import { RecentMap } from './recent-map.js';

const MOST_ENDED = 100;

interface Route {
  readonly label: string;
  readonly outward: KeyFilter;
}

interface LiveRoute extends Route {
  readonly group: string | undefined;
  readonly inward: KeyFilter;
  hasPeerOn(keys: Keys): boolean;
}

/** Words why a request found nobody, where the cause is a link of the bus and not a missing `listen()`. */
export class Absences {
  readonly #live = new Set<LiveRoute>();
  readonly #ended = new RecentMap<string, Route & { readonly sentence: string }>(MOST_ENDED);

  /** Returns the function to call with the cause of the link's end. Only words and keys are kept from then on. */
  add(route: LiveRoute): (cause: Error | undefined) => void {
    const { label, outward } = route;
    this.#live.add(route);
    this.#ended.delete(label);
    return (cause) => {
      const sentence = cause?.message.replace(/\.$/, '') ?? `The bridge over ${label} has been closed`;
      this.#live.delete(route);
      this.#ended.set(label, { label, outward, sentence });
    };
  }

  /** `cameBy` is the label of the link that brought the request. */
  explain(keys: Keys, cameBy?: string): string | undefined {
    const carries = ({ label, outward }: Route): boolean => label !== cameBy && outward.hasAny(keys);
    const live = [...this.#live].filter(carries);
    const lonely = live.find((route) => !route.hasPeerOn(keys));
    const ended = this.#ended.values().findLast(carries);
    if (!lonely && !ended) {
      if (live[0]) return `Call listen() on the key, here or beyond the bridge over ${live[0].label}`;
      return cameBy === undefined ? this.#explainStay(keys) : undefined;
    }
    const outside = lonely?.group === undefined ? '' : `outside its own group "${lonely.group}" `;
    const sentences = [
      ended?.sentence,
      lonely &&
        `No peer ${outside}takes it on the bridge over ${lonely.label}. Start one, or check that it has the key, has no direction 'out', and is not blocked or draining`,
    ];
    return ['It has no local listener', ...sentences.filter(Boolean)].join('. ');
  }

  /** No link sends these keys. */
  #explainStay(keys: Keys): string | undefined {
    const oneWay = [...this.#live].find(({ inward }) => inward.hasAny(keys));
    if (oneWay)
      return `It has no local listener, and the bridge over ${oneWay.label} sends nothing, since its direction is 'in'`;
    return this.#live.size > 0 ? "Call listen() on the key first, or add it to a bridge's keys" : undefined;
  }
}
