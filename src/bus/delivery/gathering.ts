import { explicitKind, QuickListenerData } from '../api/data.js';
import { isThenable } from '../support/values.js';
import { Branch, type Offer, type Sharer } from './branch.js';
import type { Delivery } from './delivery.js';

/** Collects each listener's first response. The broadcast is finished when each has responded or finished. */
export class Gathering implements Sharer {
  readonly #slots: unknown[][] = [];

  /** Those so far, in the listeners' order. */
  get responses(): unknown[] {
    return this.#slots.flat();
  }

  /** Keeps the next place in the order, for responses to be pushed to. */
  addSlot(): unknown[] {
    const slot: unknown[] = [];
    this.#slots.push(slot);
    return slot;
  }

  share(trunk: Delivery, offer: Offer): boolean {
    const slot = this.addSlot();
    let hasResponded = false;
    const take = (response: unknown): void => {
      const kind = explicitKind(response);
      // It is an answer, so it is reported nowhere else.
      if (kind?.type === 'error') trunk.fail(kind.value, trunk.event, true);
      else slot.push(kind ? kind.value : response);
      branch.releaseTrunk();
    };
    const branch = new Branch(trunk, undefined, (response) => {
      trunk.respond(response);
      if (hasResponded || !branch.holdsTrunk) return;
      hasResponded = true;
      if (!isThenable(response)) return take(response);
      // Never released: `take` lets the trunk go.
      branch.hold();
      Promise.resolve(response).then(take, (error) => take(QuickListenerData.error(error)));
    });
    return branch.offer(offer);
  }
}
