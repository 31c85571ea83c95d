import type { BusEvent } from '../api/event.js';
import { LinkedList } from '../support/linked-list.js';

/** The async callbacks that are running on a bus. */
export class Activity {
  /** The event of each. */
  readonly running = new LinkedList<BusEvent>();
  /** Each is called whenever the last one finishes. */
  readonly watchers = new Set<() => void>();

  /** Follows a callback's promise. `onEnd` is called after `onFailure`, if that is. */
  follow(
    result: PromiseLike<unknown>,
    event: BusEvent,
    onFailure: (error: unknown) => void,
    onEnd?: () => void,
  ): void {
    const link = this.running.add(event);
    const end = (): void => {
      onEnd?.();
      this.running.remove(link);
      if (this.running.size === 0 && this.watchers.size > 0) this.watchers.forEach((watcher) => watcher());
    };
    Promise.resolve(result).then(end, (error: unknown) => {
      onFailure(error);
      end();
    });
  }
}
