import type { Rule } from '../../bus/api/check-options.js';
import type { Keys } from '../../bus/api/event.js';

export const keysOrAll: Rule = [
  'a list of strings, or null for all keys',
  // Unlike `every`, `findIndex` visits holes.
  (value) =>
    value === null || (Array.isArray(value) && value.findIndex((key) => typeof key !== 'string') === -1),
];

/** The keys that a link bridges. */
export class KeyFilter {
  readonly #set: ReadonlySet<string> | undefined;

  constructor(readonly keys: Keys) {
    this.#set = keys ? new Set(keys) : undefined;
  }

  hasAny(addressed: Keys): boolean {
    return this.narrow(addressed) !== undefined;
  }

  /** The part of an address that is bridged, or `undefined` if none is. */
  narrow(addressed: Keys): Keys | undefined {
    const set = this.#set;
    let shared = addressed ?? this.keys;
    // Nearly every address is one key, which needs no new list.
    if (set && addressed?.length === 1) return set.has(addressed[0] as string) ? addressed : undefined;
    if (set && addressed) shared = addressed.filter((key) => set.has(key));
    return shared?.length === 0 ? undefined : shared;
  }
}
