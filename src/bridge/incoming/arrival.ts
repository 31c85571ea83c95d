import { QuickListenerClosedError, QuickListenerTimeoutError } from '../../bus/api/errors.js';
import type { BusEvent } from '../../bus/api/event.js';
import { Gathering, PlainCompletion, type Port, type RemoteCompletion } from '../../bus/port.js';
import type { EventMessage } from '../wire/frame.js';

/** What the sender of an awaited event is told, short of a response. */
export type Receipt =
  { type: 'taken' | 'unheard'; refusal?: string } | { type: 'failed' | 'responses'; values: unknown[] };

/** Follows the listeners of an event from a peer, so that a draining link knows when they have finished. */
export class Arrival extends PlainCompletion {
  readonly #onFinished: () => void;

  constructor(port: Port, onFinished: () => void) {
    super(port);
    this.#onFinished = onFinished;
  }

  protected override finish(): void {
    this.#onFinished();
  }
}

/** An arrival whose sender waits for a response. It stands for that sender on this bus. */
export class AwaitedArrival extends Arrival implements RemoteCompletion {
  readonly waiter = this;
  isWaiting = true;
  hasTimedOut = false;
  /** Set if the sender went away with no result. */
  departure: [reason: unknown] | undefined;
  #signal: AbortSignal | undefined;
  readonly #errors: unknown[] = [];
  readonly #reactions: (() => void)[] = [];
  readonly #port: Port;
  readonly #tell: (receipt: Receipt) => void;

  constructor(
    port: Port,
    onFinished: () => void,
    wants: EventMessage['wants'],
    tell: (receipt: Receipt) => void,
  ) {
    super(port, onFinished);
    this.#port = port;
    this.#tell = tell;
    if (wants !== 'any') this.asker = this;
    if (wants === 'all') this.gathering = new Gathering();
  }

  get ownError(): unknown {
    return this.departure?.[0];
  }

  /** Made when a listener first asks for it. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    const inContext = this.#port.captureContext();
    const abort = (): void => inContext(() => this.departure && controller.abort(this.departure[0]));
    if (this.isWaiting) this.whenOver(abort);
    else abort();
    return (this.#signal = controller.signal);
  }

  whenOver(reaction: () => void): void {
    this.#reactions.push(reaction);
  }

  /** The sender has its result. */
  end(): void {
    this.isWaiting = false;
    for (const reaction of this.#reactions.splice(0)) reaction();
  }

  /** The sender has gone without one. `reason` follows "because". */
  abandon(reason: string, hasTimedOut = false): void {
    const Class = hasTimedOut ? QuickListenerTimeoutError : QuickListenerClosedError;
    this.hasTimedOut = hasTimedOut;
    this.departure = [new Class(`No response is awaited, because ${reason}.`)];
    this.end();
  }

  /** A failure is also reported here, since the message that carries it can be lost. */
  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    this.#errors.push(error);
    super.fail(error, event, isReported);
  }

  override endTurn(): void {
    super.endTurn();
    if (this.isWaiting) this.#tell({ type: 'taken' });
  }

  protected override finish(): void {
    const receipt = this.isWaiting && this.#lastReceipt();
    if (receipt) {
      this.#tell(receipt);
      this.end();
    }
    super.finish();
  }

  #lastReceipt(): Receipt | undefined {
    const errors = this.#errors;
    if (errors.length > 0 && (this.gathering || this.reached <= errors.length))
      return { type: 'failed', values: errors };
    if (this.gathering) return { type: 'responses', values: this.gathering.responses };
    // A listener that finished without failing can still respond at any time.
    return this.reached === 0 ? { type: 'unheard' } : undefined;
  }
}
