import { PatternTree } from '../../bus/support/patterns.js';
import type { ListenerRecord } from '../../inspect/protocol.js';

/** A bus's listeners, present and removed, by what they listen to. */
export class Audience {
  readonly #all: readonly ListenerRecord[];
  readonly #byKey = new Map<string, ListenerRecord[]>();
  readonly #byPattern = new PatternTree<ListenerRecord>();
  readonly #onNullKey: ListenerRecord[] = [];

  constructor(listeners: Iterable<ListenerRecord>) {
    this.#all = [...listeners];
    for (const listener of this.#all) {
      const { pattern, separator = '.' } = listener;
      if (pattern !== undefined) this.#byPattern.add({ text: pattern, separator }, listener);
      else if (listener.keys === null) this.#onNullKey.push(listener);
      for (const key of listener.keys ?? [])
        if (!this.#byKey.get(key)?.push(listener)) this.#byKey.set(key, [listener]);
    }
  }

  /** Who names this key. */
  on(key: string): readonly ListenerRecord[] {
    return this.#byKey.get(key) ?? [];
  }

  /** Who a broadcast on these keys is addressed to. */
  of(keys: readonly string[] | null): readonly ListenerRecord[] {
    if (keys === null) return this.#all;
    const matching = keys.flatMap((key) => this.#byPattern.match(key).flatMap((list) => list.toArray()));
    return [...new Set([...keys.flatMap((key) => this.on(key)), ...matching, ...this.#onNullKey])];
  }
}

export const isPresent = (
  { addedAt, removedAt = Infinity }: ListenerRecord,
  moment = Number.MAX_VALUE,
): boolean => addedAt <= moment && moment < removedAt;
