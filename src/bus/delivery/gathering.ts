import { explicitKind, QuickListenerData } from '../api/data.js';
import { isThenable } from '../support/values.js';
import { Branch } from './branch.js';
import type { Delivery, HandOver, Interceptor } from './delivery.js';

/** Collects each listener's first response, for `requestAll`. It waits for a listener until it has responded or finished. */
export class Gathering implements Interceptor {
  readonly #places: unknown[][] = [];
  /** The listeners that have not finished, whether or not they have responded. */
  readonly #running = new Set<Branch>();
  readonly #onAllFinished: (() => void)[] = [];

  /** The responses so far, in the listeners' order. */
  get responses(): unknown[] {
    return this.#places.flat();
  }

  /** Gives the list that holds the next place in that order. */
  reservePlace(): unknown[] {
    const place: unknown[] = [];
    this.#places.push(place);
    return place;
  }

  /** Calls back once every listener so far has finished, which can be long after it has responded. */
  whenAllFinished(reaction: () => void): void {
    if (this.#running.size === 0) reaction();
    else this.#onAllFinished.push(reaction);
  }

  intercept(delivery: Delivery, handOver: HandOver): boolean {
    const place = this.reservePlace();
    let hasResponded = false;
    const take = (response: unknown): void => {
      const kind = explicitKind(response);
      // An error response is for the caller alone, so it counts as reported.
      if (kind?.type === 'error') delivery.fail(kind.value, delivery.event, true);
      else place.push(kind ? kind.value : response);
      branch.releaseParent();
    };
    const onFinish = (): void => {
      this.#running.delete(branch);
      if (this.#running.size === 0) this.#onAllFinished.splice(0).forEach((reaction) => reaction());
    };
    const branch = new Branch(delivery, onFinish, (response) => {
      delivery.answer(response);
      if (hasResponded || !branch.holdsParent) return;
      hasResponded = true;
      if (!isThenable(response)) return take(response);
      // The listener may finish before its promise does.
      branch.hold();
      void Promise.resolve(response)
        .then(take, (error) => take(QuickListenerData.error(error)))
        .then(() => branch.release());
    });
    this.#running.add(branch);
    return branch.run(handOver);
  }
}
