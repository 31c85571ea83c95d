import { Completion, type Port } from '../bus/port.js';
import type { BusEvent } from '../bus/api/event.js';

/** What the sender of an awaited event is told, short of a response. */
export type Receipt = { type: 'taken' | 'unheard' } | { type: 'failed'; errors: unknown[] };

/** Follows the listeners of an event whose sender, on another bus, waits for a response. */
export class IncomingRequest extends Completion {
  override readonly asker = this;
  isOver = false;
  readonly #errors: unknown[] = [];
  readonly #reactions: (() => void)[] = [];
  readonly #tell: (receipt: Receipt) => void;

  constructor(port: Port, tell: (receipt: Receipt) => void) {
    super(port);
    this.#tell = tell;
  }

  get isWaiting(): boolean {
    return !this.isOver;
  }

  whenOver(reaction: () => void): void {
    this.#reactions.push(reaction);
  }

  /** The sender has its answer, or no longer wants one. */
  end(): void {
    this.isOver = true;
    for (const reaction of this.#reactions.splice(0)) reaction();
  }

  /** A failure is also reported here, since the message that carries it can be lost. */
  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    this.#errors.push(error);
    super.fail(error, event, isReported);
  }

  override endTurn(): void {
    super.endTurn();
    if (!this.isOver) this.#tell({ type: 'taken' });
  }

  protected override finish(): void {
    const errors = this.#errors;
    // A listener that finished without failing can still respond at any time.
    if (this.isOver || this.reached > errors.length) return;
    this.#tell(errors.length === 0 ? { type: 'unheard' } : { type: 'failed', errors });
    this.end();
  }
}
