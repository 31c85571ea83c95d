import { nanos, type Msg } from '@nats-io/nats-core';

/** Encoded once, because nearly every delivery is answered with it. */
const ACK = Uint8Array.from('+ACK', (letter) => letter.charCodeAt(0));

/** One delivery of an event to a worker, and JetStream's acknowledgements for it. */
export class Delivery {
  /** Counts the event's deliveries to the group, from 1. */
  readonly attempt: number;
  /** The event's place in the stream. */
  readonly sequence: number;
  /** When the event was stored, in nanoseconds. */
  readonly storedAt: string;
  /** Whether more events were waiting for the group behind this one. */
  readonly hasFollowers: boolean;
  #isSettled = false;
  #controller: AbortController | undefined;

  constructor(
    readonly message: Msg,
    private readonly onSettling: (delivery: Delivery) => void,
  ) {
    // $JS.ACK.[<domain>.<account>.]<stream>.<consumer>.<deliveries>.<sequence>.<consumer's sequence>.<time>.<pending>
    const tokens = (message.reply as string).split('.');
    const first = tokens.length === 9 ? 4 : 6;
    this.attempt = Number(tokens[first]);
    this.sequence = Number(tokens[first + 1]);
    this.storedAt = tokens[first + 3] as string;
    this.hasFollowers = tokens[first + 4] !== '0';
  }

  get isSettled(): boolean {
    return this.#isSettled;
  }

  /** Made when first read, since it costs more than the rest of a delivery. */
  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  /** Gives it back at once, and tells its handler. */
  abandon(reason: Error): void {
    this.giveBack(0);
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Starts the server's `ackWait` afresh. */
  keep(): void {
    this.#answer('+WPI');
  }

  acknowledge(): void {
    this.#settle(ACK);
  }

  /** Has the server deliver it again after a delay. */
  giveBack(delay: number): void {
    this.#settle(delay >= 1 ? `-NAK {"delay":${nanos(Math.floor(delay))}}` : '-NAK');
  }

  /** The worker is told first, so that its next pull leaves in the same write to the socket as this answer. */
  #settle(answer: string | Uint8Array): void {
    if (this.#isSettled) return;
    this.#isSettled = true;
    this.onSettling(this);
    this.#answer(answer);
  }

  #answer(answer: string | Uint8Array): void {
    try {
      this.message.respond(answer);
    } catch {
      // The connection is closed, so the event comes again after `ackWait`.
    }
  }
}
