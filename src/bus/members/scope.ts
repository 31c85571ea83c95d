import type { Core } from '../parts.js';
import type { Member } from './member.js';
import { LinkedList } from '../support/linked-list.js';

/** What one handle owns: its members, its pauses, and what the pauses hold back. */
export class Scope {
  readonly members = new Set<Member>();
  /** One list for all the handle's listeners, so that they catch up in the bus's order. Each task removes itself. */
  readonly held = new LinkedList<() => void>();
  pauses = 0;
  #isCatchUpQueued = false;

  constructor(readonly core: Core) {}

  resume(): void {
    if (this.pauses === 0) return;
    this.pauses--;
    if (this.pauses > 0 || this.held.size === 0 || this.#isCatchUpQueued) return;
    this.#isCatchUpQueued = true;
    this.core.queue.addUrgent(() => {
      while (this.pauses === 0 && this.held.first) this.held.first.item?.();
      this.#isCatchUpQueued = false;
    });
  }

  dispose(): void {
    // A copy, because what is added while disposing, by `onUnhandledError` say, is not this call's to remove.
    // Newest first, so that a request is closed before the paused listener that it waits for.
    for (const member of [...this.members].reverse()) if (this.members.has(member)) member.dispose();
  }
}
