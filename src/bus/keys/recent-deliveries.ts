import type { CountingGuard } from '../support/counting-guards.js';
import type { Delays } from '../support/delays.js';
import { LinkedList } from '../support/linked-list.js';

/** Counts deliveries for a chart's `delivered in` guards. Each counts until a delay of the guard's span has passed. */
export class RecentDeliveries {
  /** For each span, the ids of the pending delays, oldest first, and how many it is worth telling apart. */
  readonly #windows = new Map<number, { readonly delays: LinkedList<object>; most: number }>();

  constructor(guards: readonly CountingGuard[]) {
    for (const { span, limit } of guards) {
      const most = Math.max(limit + 1, this.#windows.get(span)?.most ?? 0);
      this.#windows.set(span, { delays: new LinkedList(), most });
    }
  }

  count(span: number): number {
    return this.#windows.get(span)?.delays.size ?? 0;
  }

  add(delays: Delays, onExpiry: () => void): void {
    for (const [span, window] of this.#windows) {
      if (window.delays.size === window.most) delays.cancel(window.delays.shift());
      const id = {};
      const link = window.delays.add(id);
      delays.add(id, span, () => {
        window.delays.remove(link);
        onExpiry();
      });
    }
  }
}
