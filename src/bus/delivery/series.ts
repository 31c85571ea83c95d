import { describeKeys } from '../api/describe.js';
import { QuickListenerLimitError } from '../api/errors.js';
import { LinkedList } from '../support/linked-list.js';
import { Branch, type Offer, type Sharer } from './branch.js';
import type { Delivery } from './delivery.js';
import type { Queue } from './queue.js';

/** Offers a broadcast to each listener when the one before has finished, until one fails. */
export class Series implements Sharer {
  readonly #waiting = new LinkedList<() => boolean>();
  readonly #queue: Pick<Queue, 'addUrgent'>;
  #isBusy = false;
  #hasFailed = false;

  constructor(queue: Pick<Queue, 'addUrgent'>) {
    this.#queue = queue;
  }

  share(trunk: Delivery, offer: Offer): boolean {
    const waiting = this.#waiting;
    const goOn = (): void => {
      while (!this.#isBusy && waiting.size > 0) waiting.shift()?.();
    };
    const branch = new Branch(trunk, () => {
      this.#isBusy = false;
      // Those after it must not act on what it never saw.
      if (branch.isDropped) {
        const cause = `A serial broadcast on ${describeKeys(trunk.event.keys)} stopped at a listener whose backlog is full.`;
        branch.fail(new QuickListenerLimitError(cause), trunk.event, false);
      }
      this.#hasFailed ||= !!branch.failure;
      // Not at once, since a paused listener can be finished by a call of `dispose()`.
      if (waiting.size > 0) this.#queue.addUrgent(() => trunk.context.runInAsyncScope(goOn));
    });
    const run = (): boolean => {
      this.#isBusy = true;
      return branch.offer(this.#hasFailed ? () => false : offer);
    };
    return this.#isBusy || waiting.size > 0 ? !!waiting.add(run) : run();
  }
}
