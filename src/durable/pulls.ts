// JetStream's pull requests and acknowledgements, on one subscription for a worker's whole run. The client's `consume`
// takes events ahead of the free places, and its `fetch` drops those in flight when it is closed. Either would use up
// attempts that no handler had.
import { createInbox, nanos, type Msg, type NatsConnection, type Subscription } from '@nats-io/nats-core';

/** A pull that finds no event is answered after this many milliseconds, which shows that the server is there. */
const PULL_EXPIRY = 2000;
/** Silence is counted in ticks, so that a process that was blocked does not take its own pause for the server's. */
const TICK = 500;
const MOST_SILENT_TICKS = PULL_EXPIRY / TICK + 2;

/** One delivery of an event to a worker. */
export class Delivery {
  /** Counts the event's deliveries to the group, from 1. */
  readonly attempt: number;
  /** The event's place in the stream. */
  readonly sequence: number;
  /** When the event was stored, in nanoseconds. */
  readonly storedAt: string;
  #isSettled = false;
  #controller: AbortController | undefined;

  constructor(readonly message: Msg) {
    // $JS.ACK.[<domain>.<account>.]<stream>.<consumer>.<deliveries>.<sequence>.<consumer's sequence>.<time>.<pending>
    const tokens = (message.reply as string).split('.');
    const first = tokens.length === 9 ? 4 : 6;
    this.attempt = Number(tokens[first]);
    this.sequence = Number(tokens[first + 1]);
    this.storedAt = tokens[first + 3] as string;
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
    if (this.#isSettled) return;
    this.giveBack(0);
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Starts the server's `ackWait` afresh. */
  keep(): void {
    this.#answer('+WPI');
  }

  acknowledge(): void {
    this.#answer('+ACK');
    this.#isSettled = true;
  }

  /** Has the server deliver it again after a delay. */
  giveBack(delay: number): void {
    this.#answer(delay >= 1 ? `-NAK {"delay":${nanos(Math.floor(delay))}}` : '-NAK');
    this.#isSettled = true;
  }

  #answer(text: string): void {
    try {
      if (!this.#isSettled) this.message.respond(text);
    } catch {
      // The connection is closed, so the event comes again after `ackWait`.
    }
  }
}

export interface PullListener {
  onDelivery(delivery: Delivery): void;
  /** A pull has found too few events in its time, and another can be made. */
  onExpiry(): void;
  /** The server did not answer a pull, or could not serve it just now. */
  onTrouble(): void;
  /** No pull can succeed. */
  onFailure(cause: unknown): void;
}

/** Asks a consumer for events, with one request open at a time. */
export class Pulls {
  readonly #subject: string;
  readonly #inbox: string;
  readonly #subscription: Subscription;
  readonly #ticks: ReturnType<typeof setInterval>;
  /** Ends the reply subject. It changes when a pull is given up, so that a late status is not taken for the next one's. */
  #round = 0;
  #awaited = 0;
  #silentTicks = 0;

  constructor(
    private readonly connection: NatsConnection,
    stream: string,
    readonly consumer: string,
    private readonly listener: PullListener,
  ) {
    this.#subject = `$JS.API.CONSUMER.MSG.NEXT.${stream}.${consumer}`;
    this.#inbox = createInbox((connection as { options?: { inboxPrefix?: string } }).options?.inboxPrefix);
    this.#subscription = connection.subscribe(`${this.#inbox}.*`, {
      callback: (error, message) => (error ? listener.onFailure(error) : this.#hear(message)),
    });
    this.#ticks = setInterval(() => this.#tick(), TICK);
  }

  /** Whether a subject is that of this consumer's pulls or acknowledgements. */
  publishesTo(subject = ''): boolean {
    return (
      subject === this.#subject || (subject.startsWith('$JS.ACK.') && subject.includes(`.${this.consumer}.`))
    );
  }

  /** Does nothing while a pull is open, since that one takes the next event anyway. */
  ask(count: number): void {
    if (this.#awaited > 0 || count <= 0) return;
    this.#awaited = count;
    this.#silentTicks = 0;
    try {
      const request = `{"batch":${count},"expires":${nanos(PULL_EXPIRY)}}`;
      this.connection.publish(this.#subject, request, { reply: `${this.#inbox}.${this.#round}` });
    } catch (error) {
      this.listener.onFailure(error);
    }
  }

  /** Stops waiting for the open pull, which the server may have lost. */
  forget(): void {
    this.#awaited = 0;
    this.#round++;
  }

  /** Resolves once the events that were already on their way have arrived. */
  drain(): Promise<void> {
    return this.#subscription.drain();
  }

  close(): void {
    clearInterval(this.#ticks);
    this.#subscription.unsubscribe();
  }

  #hear(message: Msg): void {
    if (message.reply?.startsWith('$JS.ACK.')) {
      this.#awaited = Math.max(0, this.#awaited - 1);
      this.#silentTicks = 0;
      return this.listener.onDelivery(new Delivery(message));
    }
    if (message.subject !== `${this.#inbox}.${this.#round}`) return;
    const { code, description = '' } = message.headers ?? {};
    this.#awaited = 0;
    if (code === 408) this.listener.onExpiry();
    else if (code === 400 || /MaxRequest|push based/i.test(description))
      this.listener.onFailure(new Error(description));
    else this.listener.onTrouble();
  }

  #tick(): void {
    if (this.#awaited > 0 && ++this.#silentTicks > MOST_SILENT_TICKS) this.listener.onTrouble();
  }
}
