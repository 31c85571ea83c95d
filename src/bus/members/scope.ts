import type { Keys } from '../api/event.js';
import type { Queue } from '../delivery/queue.js';
import { LinkedList } from '../support/linked-list.js';

/** What one handle owns: its members, its pauses, and what the pauses hold back. */
export class Scope {
  /** Oldest first. */
  readonly members = new LinkedList<{ dispose(): void }>();
  /** One list for all the handle's listeners, so that they catch up in the bus's order. Each task removes itself. */
  readonly held = new LinkedList<() => void>();
  pauses = 0;
  #isCatchUpQueued = false;

  constructor(readonly keys: Keys) {}

  resume(queue: Pick<Queue, 'addUrgent'>): void {
    if (this.pauses === 0) return;
    this.pauses--;
    if (this.pauses > 0 || this.held.size === 0 || this.#isCatchUpQueued) return;
    this.#isCatchUpQueued = true;
    queue.addUrgent(() => {
      while (this.pauses === 0 && this.held.first) this.held.first.item?.();
      this.#isCatchUpQueued = false;
    });
  }

  dispose(): void {
    // A request is closed before the paused listener that it waits for. What is added meanwhile, by
    // `onUnhandledError` say, is not this call's to remove.
    this.members.forEachNewestFirst((member) => member.dispose());
  }
}
