import { QuickListenerClosedError, QuickListenerTimeoutError } from '../../bus/api/errors.js';
import type { Result } from '../../bus/api/result.js';
import {
  Gathering,
  type Caller,
  type Completion,
  type Delivery,
  type Port,
  type RemoteCompletion,
} from '../../bus/port.js';
import type { EventMessage } from '../wire/frame.js';

/** What the sender of an awaited event is told, short of a response. */
export type Receipt =
  { type: 'taken' | 'unheard'; refusal?: string } | { type: 'failed' | 'responses'; values: unknown[] };

/** Follows the listeners of an event from a peer, so that a draining link knows when they have finished. */
export class Arrival implements Completion {
  readonly #onFinished: () => void;

  constructor(onFinished: () => void) {
    this.#onFinished = onFinished;
  }

  onFinish(_delivery: Delivery): void {
    this.#onFinished();
  }
}

/** An arrival whose sender waits for a response. It stands for that sender on this bus. */
export class AwaitedArrival extends Arrival implements RemoteCompletion, Caller {
  readonly waiter = this;
  readonly caller: Caller | undefined;
  readonly gathering: Gathering | undefined;
  isWaiting = true;
  departure: Result | undefined;
  #signal: AbortSignal | undefined;
  readonly #reactions: (() => void)[] = [];
  readonly #port: Port;
  readonly #tell: (receipt: Receipt) => void;

  constructor(
    port: Port,
    onFinished: () => void,
    wants: EventMessage['wants'],
    tell: (receipt: Receipt) => void,
  ) {
    super(onFinished);
    this.#port = port;
    this.#tell = tell;
    if (wants !== 'any') this.caller = this;
    if (wants === 'all') this.gathering = new Gathering();
  }

  /** Made when a listener first asks for it. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    const inContext = this.#port.captureContext();
    const abort = (): void => inContext(() => this.departure && controller.abort(this.departure.value));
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
    const value = new Class(`No response is awaited, because ${reason}.`);
    this.departure = { type: hasTimedOut ? 'timeout' : 'abort', value };
    this.end();
  }

  onTurnEnd(): void {
    if (this.isWaiting) this.#tell({ type: 'taken' });
  }

  override onFinish(delivery: Delivery): void {
    const receipt = this.isWaiting && this.#lastReceipt(delivery);
    if (receipt) {
      this.#tell(receipt);
      this.end();
    }
    super.onFinish(delivery);
  }

  #lastReceipt({ errors = [], calls, refusal }: Delivery): Receipt | undefined {
    if (errors.length > 0 && (this.gathering || calls <= errors.length))
      return { type: 'failed', values: errors };
    if (this.gathering) return { type: 'responses', values: this.gathering.responses };
    // A listener that finished without failing can still respond at any time.
    return calls === 0 ? { type: 'unheard', refusal: this.caller && refusal?.text } : undefined;
  }
}
