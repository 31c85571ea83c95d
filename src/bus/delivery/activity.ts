import type { BusEvent } from '../api/event.js';
import { LinkedList, type Link } from '../support/linked-list.js';

/** The async callbacks that are running on a bus. */
export class Activity {
  /** The event of each. */
  readonly running = new LinkedList<BusEvent>();
  /** Each is called whenever the last one finishes. */
  readonly watchers = new Set<() => void>();

  /** A callback that was added to `running` has finished. */
  end(link: Link<BusEvent>): void {
    this.running.remove(link);
    if (this.running.size === 0 && this.watchers.size > 0) this.watchers.forEach((watcher) => watcher());
  }
}
