import { QuickListenerClosedError, QuickListenerTimeoutError } from '../../bus/api/errors.js';
import type { Caller, Delivery, Port, RemoteCompletion } from '../../bus/port.js';
import { Gathering } from '../../bus/port.js';
import type { EventMessage, Unheard } from '../wire/frame.js';

/** What the sender of an awaited event is told, short of a response. */
export type Receipt = Unheard | { type: 'taken' } | { type: 'failed' | 'responses'; values: unknown[] };

/** An event from a peer that waits for a response. It stands for that peer's caller on this bus. */
export class AwaitedArrival implements RemoteCompletion, Caller {
  readonly waiter = this;
  readonly caller: Caller | undefined;
  readonly gathering: Gathering | undefined;
  isWaiting = true;
  departure: Caller['departure'];
  #signal: AbortSignal | undefined;
  readonly #reactions: (() => void)[] = [];

  /** `onFinished` is called when its listeners have finished. */
  constructor(
    private readonly port: Port,
    private readonly onFinished: () => void,
    wants: EventMessage['wants'],
    private readonly tell?: (receipt: Receipt) => void,
  ) {
    if (wants !== 'any') this.caller = this;
    if (wants === 'all') this.gathering = new Gathering();
    // A request that had settled before it left is still a request, which nothing may hold or retain.
    if (wants === 'none') this.isWaiting = false;
  }

  /** Made when a listener first asks for it. */
  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    const inContext = this.port.captureContext();
    const abort = (): void => inContext(() => this.departure && controller.abort(this.departure.value));
    if (this.isWaiting) this.whenOver(abort);
    else abort();
    return (this.#signal = controller.signal);
  }

  whenOver(reaction: () => void): void {
    this.#reactions.push(reaction);
  }

  /** The caller needs no more, or needs only this last receipt. */
  end(receipt?: Receipt): void {
    if (receipt) this.tell?.(receipt);
    this.isWaiting = false;
    for (const reaction of this.#reactions.splice(0)) reaction();
  }

  /** The caller has gone with no result. `reason` follows "because". */
  abandon(reason: string, type: 'timeout' | 'abort' = 'abort'): void {
    const Class = type === 'timeout' ? QuickListenerTimeoutError : QuickListenerClosedError;
    this.departure = { type, value: new Class(`No response is awaited, because ${reason}.`) };
    this.end();
  }

  onTurnEnd(): void {
    if (this.isWaiting) this.tell?.({ type: 'taken' });
  }

  onFinish(delivery: Delivery): void {
    const receipt = this.isWaiting && this.#lastReceipt(delivery);
    if (receipt) this.end(receipt);
    this.onFinished();
  }

  #lastReceipt({ errors = [], calls, refusal }: Delivery): Receipt | undefined {
    if (errors.length > 0 && (this.gathering || calls <= errors.length))
      return { type: 'failed', values: errors };
    const { text, policy, state, verdict } = (this.caller && refusal) ?? {};
    if (policy && calls === 0 && !this.gathering?.responses.length)
      return { type: 'unheard', refusal: text, policy, state, verdict };
    if (this.gathering) return { type: 'responses', values: this.gathering.responses };
    // A listener that finished without failing can still respond at any time.
    return calls === 0 ? { type: 'unheard', refusal: text } : undefined;
  }
}
