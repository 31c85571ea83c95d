import type { BusEvent } from '../api/event.js';
import type { Outcome } from '../api/notes.js';
import { Delivery, type Respond } from './delivery.js';

/** Gives a delivery to one receiver, and tells whether it took or held it. */
export type Offer = (delivery: Delivery) => boolean;

/** Stands between a delivery and each of some receivers. */
export interface Sharer {
  share(trunk: Delivery, offer: Offer): boolean;
}

/** One receiver's share of a delivery, for whoever must know when that receiver has finished and how. */
export class Branch extends Delivery {
  /** Its first failure. */
  failure: [error: unknown] | undefined;
  isDropped = false;
  holdsTrunk = true;
  /** Starts at one, for the offer. */
  #unfinished = 1;
  readonly #trunk: Delivery;
  readonly #onFinish: (() => void) | undefined;

  constructor(trunk: Delivery, onFinish?: () => void, respond: Respond = trunk.respond) {
    super(trunk.monitor, trunk.event, trunk.context, respond, trunk.completion);
    this.#trunk = trunk;
    this.#onFinish = onFinish;
    trunk.hold();
  }

  offer(offer: Offer): boolean {
    const isTaken = offer(this);
    this.release();
    return isTaken;
  }

  override account(outcome: Outcome): boolean {
    this.isDropped ||= outcome === 'dropped';
    return this.#trunk.account(outcome);
  }

  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    this.failure ??= [error];
    this.#trunk.fail(error, event, isReported);
  }

  override hold(): void {
    this.#unfinished++;
  }

  override release(): void {
    if (--this.#unfinished > 0) return;
    this.#onFinish?.();
    this.releaseTrunk();
  }

  /** Lets the delivery finish without waiting for this receiver any longer. */
  releaseTrunk(): void {
    if (!this.holdsTrunk) return;
    this.holdsTrunk = false;
    this.#trunk.release();
  }
}
