import type { Keys } from '../api/event.js';
import { LinkedList, type Link } from '../support/linked-list.js';

const NONE = { queued: 0, listeners: 0, waits: 0, backlog: 0 };

type Numbers = typeof NONE;

/** What is on each key by name. */
export class KeyCounts {
  readonly #numbers = new Map<string, Numbers>();

  of(key: string): Numbers {
    return this.#numbers.get(key) ?? NONE;
  }

  add(keys: Keys, field: keyof Numbers, change: number): void {
    for (const key of keys ?? []) {
      const numbers = this.#numbers.get(key) ?? { ...NONE };
      numbers[field] += change;
      if (numbers.queued || numbers.listeners || numbers.waits || numbers.backlog)
        this.#numbers.set(key, numbers);
      else this.#numbers.delete(key);
    }
  }
}

export type WaitLink = Link<{ readonly keys: Keys }>;

/** The numbers behind `stats()`. */
export class Counts {
  listeners = 0;
  backlog = 0;
  dropped = 0;
  /** The part of `backlog` that policies hold. */
  heldByPolicies = 0;
  /** The calls that have not settled. */
  readonly waits = new LinkedList<{ readonly keys: Keys }>();
  /** Kept from the first call of `stats(key)` on, so that other buses do not pay for it. */
  byKey: KeyCounts | undefined;

  addWait(wait: { readonly keys: Keys }): WaitLink {
    this.byKey?.add(wait.keys, 'waits', 1);
    return this.waits.add(wait);
  }

  removeWait(link: WaitLink): void {
    this.byKey?.add(link.item?.keys as Keys, 'waits', -1);
    this.waits.remove(link);
  }
}
