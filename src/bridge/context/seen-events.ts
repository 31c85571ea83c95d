import type { Keys } from '../../bus/api/event.js';
import { RecentMap } from '../support/recent-map.js';
import type { Provenance } from '../wire/frame.js';

const MOST_HISTORIES = 10_000;
/** An id is remembered for at least so many later events, and at most twice as many. */
const EVENTS_A_SWEEP = 25_000;

/** The events that have come from one bus on one key. */
interface History {
  /** The latest ids, rising. */
  readonly ids: number[];
  /** How many of them were there at the last sweep. The next one forgets those. */
  oldCount: number;
  /** Nothing is known of the ids up to this one. */
  forgotten: number;
}

const noName = (): { origin: string; name: string } => ({ origin: '', name: '' });
const newHistory = (): History => ({ ids: [], oldCount: 0, forgotten: -1 });

/**
 * What has entered a bus by any of its links, so that an event with two routes is taken once. It is kept key by key,
 * because two links can carry different keys at different speeds.
 */
export class SeenEvents {
  readonly #histories = new RecentMap<string, History>(MOST_HISTORIES);
  readonly #lastNames = new RecentMap<string, { origin: string; name: string }>(MOST_HISTORIES);
  #sinceSweep = 0;

  /** An event is `seen` if it has come before, and `overtaken` if it has not and a later one has. */
  add({ origin, originId }: Provenance, keys: Keys): 'new' | 'seen' | 'overtaken' {
    const names = keys ? keys.map((key) => this.#nameOf(origin, key)) : [origin];
    const histories = names.map((name) => this.#histories.obtain(name, newHistory));
    if ((this.#sinceSweep += names.length) > EVENTS_A_SWEEP) this.#sweep();
    if (histories.every(({ ids, forgotten }) => (ids.at(-1) ?? forgotten) < originId)) {
      for (const { ids } of histories) ids.push(originId);
      return 'new';
    }
    if (histories.some((history) => mayHaveSeen(history, originId))) return 'seen';
    for (const { ids } of histories) ids.splice(placeOf(originId, ids), 0, originId);
    return 'overtaken';
  }

  /** A name that is used again need not be joined and hashed again. */
  #nameOf(origin: string, key: string): string {
    const last = this.#lastNames.obtain(key, noName);
    if (last.origin !== origin) [last.origin, last.name] = [origin, `${origin}:${key}`];
    return last.name;
  }

  #sweep(): void {
    this.#sinceSweep = 0;
    for (const history of this.#histories.values()) {
      history.forgotten = history.ids.splice(0, history.oldCount).at(-1) ?? history.forgotten;
      history.oldCount = history.ids.length;
    }
  }
}

/** Where an id stands, or would stand, in a rising list. */
function placeOf(id: number, ids: readonly number[]): number {
  let [low, high] = [0, ids.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((ids[middle] as number) < id) low = middle + 1;
    else high = middle;
  }
  return low;
}

const mayHaveSeen = ({ ids, forgotten }: History, id: number): boolean =>
  id <= forgotten || ids[placeOf(id, ids)] === id;
