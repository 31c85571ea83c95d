import type { Keys } from '../api/event.js';
import { LinkedList, type Link } from '../support/linked-list.js';
import { attempt } from '../support/tasks.js';
import { isThenable } from '../support/values.js';

interface Addressed {
  readonly keys: Keys;
}

/** Waits for the bus to be quiet. */
interface Watcher {
  /** Whether it is ready for a quiet moment. The oldest that is ready gets the next one. */
  readonly isInLine: boolean;
  checkForQuiet(): void;
}

/** The async callbacks that are running on a bus. */
export class Activity {
  /** The keys that each of them is working on. */
  readonly running = new LinkedList<Addressed>();
  /** The pending calls of `settled` and `shutdown`, oldest first. They are told when the last callback finishes. */
  readonly watchers = new Set<Watcher>();

  /** What `shutdown` calls first and waits for, each with the keys that it works on. */
  readonly drains = new Map<(timeout: number | undefined) => unknown, Addressed>();

  /** Work that is still to start by itself: a queue of a policy, or a request between attempts. `shutdown` waits for it. */
  readonly expected = new Set<Addressed>();

  setExpected(work: Addressed, isExpected: boolean): void {
    const { expected } = this;
    if (isExpected) expected.add(work);
    else if (expected.size > 0 && expected.delete(work) && expected.size === 0) this.#tellWatchers();
  }

  /** A callback that was added to `running` has finished. */
  end(link: Link<Addressed>): void {
    this.running.remove(link);
    if (this.running.size === 0) this.#tellWatchers();
  }

  #tellWatchers(): void {
    if (this.watchers.size > 0) this.watchers.forEach((watcher) => watcher.checkForQuiet());
  }

  get firstInLine(): Watcher | undefined {
    for (const watcher of this.watchers) if (watcher.isInLine) return watcher;
    return undefined;
  }

  /** Calls a user's handler, which may throw, and counts it as running while its promise is pending. */
  run(handler: () => unknown, busyOn: Addressed, onFailure: (error: unknown) => void): void {
    attempt(() => {
      const result = handler();
      if (!isThenable(result)) return;
      const link = this.running.add(busyOn);
      void Promise.resolve(result)
        .catch(onFailure)
        .then(() => this.end(link));
    }, onFailure);
  }
}
