import type { Address, Keys } from '../api/event.js';
import type { Queue } from '../delivery/queue.js';
import type { Retainer } from '../delivery/retention.js';
import { LinkedList } from '../support/linked-list.js';
import type { Pattern } from '../support/patterns.js';

/** What one handle owns: its members, its pauses, and what the pauses hold back. */
export class Scope {
  /** Oldest first. */
  readonly members = new LinkedList<{ dispose(): void }>();
  /** A step for each event that a pause holds back. All the handle's listeners share it, so they catch up in the bus's order. */
  readonly held = new LinkedList<() => void>();
  /** By key, or under `null` for the null key or a pattern. */
  retainers: Map<string | null, Retainer> | undefined;
  pauses = 0;
  #isCatchUpQueued = false;

  constructor(
    readonly keys: Keys,
    readonly pattern?: Pattern,
  ) {}

  get address(): Address {
    return this.pattern ?? this.keys;
  }

  /** Whether its listeners must wait: it is paused, or has yet to catch up. */
  get isHoldingBack(): boolean {
    return this.pauses > 0 || this.held.size > 0;
  }

  resume(queue: Pick<Queue, 'addUrgent'>): void {
    if (this.pauses === 0) return;
    this.pauses--;
    if (this.pauses > 0 || this.held.size === 0 || this.#isCatchUpQueued) return;
    this.#isCatchUpQueued = true;
    queue.addUrgent(() => {
      while (this.pauses === 0 && this.held.first) this.held.shift()?.();
      this.#isCatchUpQueued = false;
    });
  }

  dispose(): void {
    // Newest first, so that a request is closed before the paused listener that it waits for. A member that is added
    // meanwhile, as by `onUnhandledError`, stays.
    this.members.forEachNewestFirst((member) => member.dispose());
  }
}
