import type { BusEvent } from '../api/event.js';
import type { Outcome } from '../api/notes.js';
import type { UnheardReason } from '../api/settings.js';
import { Delivery, type HandOver, type Respond } from './delivery.js';

/**
 * A part of a delivery, for whoever must know when that part has finished and how. It passes all that it records on
 * to its parent, which stays unfinished meanwhile.
 */
export class Branch extends Delivery {
  holdsParent = true;
  readonly #parent: Delivery;
  readonly #onFinish: (() => void) | undefined;

  constructor(parent: Delivery, onFinish?: () => void, answer: Respond = parent.answer) {
    super(parent.overseers, parent.event, parent.context, answer, parent.completion);
    this.#parent = parent;
    this.#onFinish = onFinish;
    parent.hold();
  }

  override get root(): Delivery {
    return this.#parent.root;
  }

  /** Hands itself over. It finishes at once, unless the receiver holds it. */
  run(handOver: HandOver): boolean {
    const isTaken = handOver(this);
    this.release();
    return isTaken;
  }

  override recordCall(): void {
    super.recordCall();
    this.#parent.recordCall();
  }

  override record(outcome: Exclude<Outcome, 'called'> | UnheardReason): boolean {
    super.record(outcome);
    return this.#parent.record(outcome);
  }

  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    super.fail(error, event, true);
    this.#parent.fail(error, event, isReported);
  }

  /** Lets the parent finish without waiting for this branch any longer. */
  releaseParent(): void {
    if (!this.holdsParent) return;
    this.holdsParent = false;
    this.#parent.release();
  }

  protected override finish(): void {
    this.#onFinish?.();
    this.releaseParent();
  }
}
