import { describeKeys } from '../api/describe.js';
import { QuickListenerLimitError } from '../api/errors.js';
import { LinkedList } from '../support/linked-list.js';
import { Branch } from './branch.js';
import type { Delivery, HandOver, Interceptor } from './delivery.js';
import type { Queue } from './queue.js';

/** Hands a `serial` broadcast to each listener when the one before has finished, until one fails. */
export class Series implements Interceptor {
  readonly #waiting = new LinkedList<() => boolean>();
  readonly #queue: Queue;
  #isBusy = false;
  #hasFailed = false;

  constructor(queue: Queue) {
    this.#queue = queue;
  }

  intercept(delivery: Delivery, handOver: HandOver): boolean {
    const waiting = this.#waiting;
    const goOn = (): void => {
      while (!this.#isBusy && waiting.size > 0) waiting.shift()?.();
    };
    const branch = new Branch(delivery, () => {
      this.#isBusy = false;
      // The later listeners must not act on an event that this one never saw.
      if (branch.unheardReason === 'dropped') {
        const cause = `A serial broadcast on ${describeKeys(delivery.event.keys)} stopped at a listener whose backlog is full.`;
        branch.fail(new QuickListenerLimitError(cause), delivery.event, false);
      }
      this.#hasFailed ||= !!branch.errors;
      // Through the queue, or the next listener would run inside the `dispose()` that ended a paused one.
      if (waiting.size > 0) this.#queue.addUrgent(() => delivery.context.runInAsyncScope(goOn));
    });
    const run = (): boolean => {
      this.#isBusy = true;
      return branch.run(this.#hasFailed ? () => false : handOver);
    };
    return this.#isBusy || waiting.size > 0 ? !!waiting.add(run) : run();
  }
}
