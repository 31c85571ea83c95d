import type { ListenerRecord } from '../../inspect/protocol.js';

/** A bus's listeners, present and removed, by what they listen to. */
export class Audience {
  readonly #all: readonly ListenerRecord[];
  readonly #byKey = new Map<string, ListenerRecord[]>();
  /** Those on the null key or a pattern. */
  readonly #unkeyed: ListenerRecord[] = [];

  constructor(listeners: Iterable<ListenerRecord>) {
    this.#all = [...listeners];
    for (const listener of this.#all) {
      if (listener.keys === null) this.#unkeyed.push(listener);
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
    const unkeyed = this.#unkeyed.filter((listener) => keys.some((key) => hears(listener, key)));
    return [...new Set([...keys.flatMap((key) => this.on(key)), ...unkeyed])];
  }
}

function hears({ pattern }: ListenerRecord, _key: string): boolean {
  return pattern === undefined;
}

export const isPresent = (
  { addedAt, removedAt = Infinity }: ListenerRecord,
  moment = Number.MAX_VALUE,
): boolean => addedAt <= moment && moment < removedAt;
