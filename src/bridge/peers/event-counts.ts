import type { Keys } from '../../bus/api/event.js';
import type { KeyFilter } from '../support/key-filter.js';
import type { Counts } from '../wire/frame.js';

const MOST_ADDRESSES = 10_000;
/** The counts travel in a greeting, which must fit any medium. */
const LONGEST_LIST = 16_000;
const PUNCTUATION = 20;

function nameOf(keys: Keys): string {
  const key = keys?.length === 1 ? keys[0] : undefined;
  return key === undefined || key.startsWith('[') ? JSON.stringify([keys]) : key;
}

/**
 * Numbers a link's events, address by address. Whoever hears one event to an address hears them all, so a
 * missing number is a lost event.
 */
export class SentCounts {
  lastId = 0;
  readonly #counts = new Map<string, { readonly keys: Keys; count: number }>();

  /** The caller raises its count once the event has left. */
  counterFor(keys: Keys): { count: number } {
    const name = nameOf(keys);
    let entry = this.#counts.get(name);
    if (entry) return entry;
    // A receiver takes a lower number as a fresh start.
    if (this.#counts.size === MOST_ADDRESSES) this.#counts.clear();
    this.#counts.set(name, (entry = { keys, count: 0 }));
    return entry;
  }

  /** The counts that concern a peer with these keys, unless they are too many to send. */
  list(filter: KeyFilter): Counts | undefined {
    const counts: [Keys, number][] = [];
    let length = 0;
    for (const [name, { keys, count }] of this.#counts) {
      if (!filter.hasAny(keys)) continue;
      if ((length += name.length + PUNCTUATION) > LONGEST_LIST) return undefined;
      counts.push([keys, count]);
    }
    return counts;
  }
}

/** Follows the numbers of one sender. Each method tells how many events it has found to be missing. */
export class ReceivedCounts {
  readonly #counts = new Map<string, number>();
  /** Whether an address with no count is known to have had no event. What was sent before the two met is no loss. */
  #isWhole = false;

  hear(keys: Keys, number: number): number {
    return this.#advance(keys, number, 1);
  }

  compare(counts: Counts, filter: KeyFilter): number {
    let missing = 0;
    for (const [keys, count] of counts) if (filter.hasAny(keys)) missing += this.#advance(keys, count, 0);
    this.#isWhole = true;
    return missing;
  }

  #advance(keys: Keys, count: number, present: number): number {
    const name = nameOf(keys);
    const before = this.#counts.get(name) ?? (this.#isWhole ? 0 : count);
    if (this.#counts.set(name, count).size > MOST_ADDRESSES) {
      this.#counts.clear();
      this.#isWhole = false;
    }
    return Math.max(0, count - before - present);
  }
}
