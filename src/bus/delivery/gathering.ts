import { explicitKind, QuickListenerData } from '../api/data.js';
import { isThenable } from '../support/values.js';
import { Branch } from './branch.js';
import type { Delivery, HandOver, Interceptor } from './delivery.js';

/** Collects each listener's first response, for `requestAll`. It waits for a listener until it has responded or finished. */
export class Gathering implements Interceptor {
  readonly #places: unknown[][] = [];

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
    const branch = new Branch(delivery, undefined, (response) => {
      delivery.answer(response);
      if (hasResponded || !branch.holdsParent) return;
      hasResponded = true;
      if (!isThenable(response)) return take(response);
      // The listener may finish before its promise does. From here on, only `take` releases the parent.
      branch.hold();
      Promise.resolve(response).then(take, (error) => take(QuickListenerData.error(error)));
    });
    return branch.run(handOver);
  }
}
