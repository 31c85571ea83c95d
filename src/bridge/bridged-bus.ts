import { describeKeys } from '../bus/api/describe.js';
import type { Keys } from '../bus/api/event.js';
import type { Port } from '../bus/port.js';
import { Absences } from './absences.js';
import { createAddress, type EventMessage, type Message } from './wire/frame.js';
import type { Carrier } from './transports/transport.js';
import type { Whereabouts } from './peers/peers.js';
import { RecentMap } from './recent-map.js';

const MOST_MARKS = 10_000;
const MOST_TRANSPORTS = 100;
/** After this many events, the older half of the ids is forgotten. */
const MOST_IDS = 50_000;

interface Mark {
  /** The latest ids that have come, rising. */
  readonly ids: number[];
  /** Nothing is known of the ids up to this one. */
  forgotten: number;
}

const noName = (): { origin: string; name: string } => ({ origin: '', name: '' });
const newMark = (): Mark => ({ ids: [], forgotten: -1 });

// A registered symbol, because two loaded copies of the package can bridge one bus.
const BRIDGED_BUS = Symbol.for('quick-listener.station');

/** What all the bridges of one bus share: its name, and what has come in by any of them. */
export class BridgedBus {
  readonly address = createAddress();
  readonly absences = new Absences();
  /** Set while a link puts an event on the bus, so that the links can tell it from a local one. */
  arriving: { readonly message: EventMessage; readonly keys: Keys; readonly by: object } | undefined;
  /** For each transport's label, the `bye` of the last link to close on a broker. An outage may have swallowed it. */
  readonly lastByes = new RecentMap<string, Message>(MOST_TRANSPORTS);
  /** For each channel's label, the peers of the last link to close on it. */
  readonly lastReaders = new RecentMap<string, Whereabouts[]>(MOST_TRANSPORTS);
  /**
   * What has come from each bus, key by key. One mark for a whole bus would lose events when two bridges
   * carry different keys at different speeds.
   */
  readonly #marks = new RecentMap<string, Mark>(MOST_MARKS);
  readonly #lastNames = new RecentMap<string, { origin: string; name: string }>(MOST_MARKS);
  readonly #labels = new Set<string>();
  #newIds = 0;

  constructor(port: Port) {
    port.explainAbsences((keys) => this.absences.explain(keys));
  }

  /** An event is `seen` if it started here or has come by another route, and `overtaken` if a later one has. */
  admit({ origin, originId }: EventMessage, keys: Keys): 'new' | 'seen' | 'overtaken' {
    if (origin === this.address) return 'seen';
    const marks = keys ? keys.map((key) => this.#markOf(this.#nameOf(origin, key))) : [this.#markOf(origin)];
    if ((this.#newIds += marks.length) > MOST_IDS) this.#forgetOlderIds();
    if (marks.every(({ ids }) => (ids.at(-1) ?? -1) < originId)) {
      for (const { ids } of marks) ids.push(originId);
      return 'new';
    }
    if (marks.some((mark) => originId <= mark.forgotten || mark.ids[placeOf(originId, mark)] === originId))
      return 'seen';
    for (const mark of marks) mark.ids.splice(placeOf(originId, mark), 0, originId);
    return 'overtaken';
  }

  /** Names a link for a list and for a sentence, with a number if another link of the bus is like it. */
  claimLabels(
    { label: medium, pairedPort }: Carrier,
    keys: Keys,
  ): [title: string, phrase: string, release: () => void] {
    const cargo = keys ? describeKeys(keys) : 'all keys';
    let ending = cargo;
    for (let number = 2; this.#labels.has(`${medium}: ${ending}`); number++) ending = `${cargo} (${number})`;
    const title = `${medium}: ${ending}`;
    this.#labels.add(title);
    return [title, `${pairedPort ? 'a ' : ''}${medium} for ${ending}`, () => this.#labels.delete(title)];
  }

  /** A name that is used again need not be joined and hashed again. */
  #nameOf(origin: string, key: string): string {
    const last = this.#lastNames.obtain(key, noName);
    if (last.origin !== origin) [last.origin, last.name] = [origin, `${origin}:${key}`];
    return last.name;
  }

  #markOf(name: string): Mark {
    return this.#marks.obtain(name, newMark);
  }

  #forgetOlderIds(): void {
    this.#newIds = 0;
    for (const mark of this.#marks.values()) {
      mark.forgotten = mark.ids.splice(0, mark.ids.length >> 1).at(-1) ?? mark.forgotten;
    }
  }
}

function placeOf(id: number, { ids }: Mark): number {
  let [low, high] = [0, ids.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ids[middle] as number) < id) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function bridgedBusOf(port: Port): BridgedBus {
  return ((port as Port & { [BRIDGED_BUS]?: BridgedBus })[BRIDGED_BUS] ??= new BridgedBus(port));
}
