// JetStream's pull requests, on subscriptions that last a worker's whole run. The client's `consume`
// takes events ahead of the free places, and its `fetch` drops those in flight when it is closed. Either would use up
// attempts that no handler had.
import { createInbox, nanos, type Msg, type NatsConnection, type Subscription } from '@nats-io/nats-core';
import { Delivery } from './delivery.js';
import type { Group } from './provision.js';
import type { Store } from './store.js';
import { briefly, sleep } from './waiting.js';

/** A pull that finds no event is answered after this many milliseconds, which shows that the server is there. */
const PULL_EXPIRY = 2000;
/** Silence is counted in ticks, so that a process that was blocked does not take its own pause for the server's. */
const TICK = 500;
const MOST_SILENT_TICKS = PULL_EXPIRY / TICK + 2;
const FILL_POLL = 5;
const MOST_FILL_POLLS = 100;

export interface PullListener {
  onDelivery(delivery: Delivery): void;
  onSettling(this: void, delivery: Delivery): void;
  /** A pull has found too few events in its time, and another can be made. */
  onExpiry(): void;
  /** The server did not answer a pull, or could not serve it just now. */
  onTrouble(): void;
  /** No pull can succeed. */
  onFailure(cause: unknown): void;
}

/** One open pull at a time. An event does not say which pull it answers, so each has a subscription of its own. */
class Puller {
  readonly subscription: Subscription;
  /** How many events the open pull can still bring. */
  awaited = 0;
  readonly #inbox: string;
  /** Ends the reply subject. It changes when a pull is given up, so that a late status is not taken for the next one's. */
  #round = 0;
  #silentTicks = 0;

  constructor(
    private readonly connection: NatsConnection,
    private readonly subject: string,
    private readonly group: Group,
    private readonly listener: PullListener,
  ) {
    this.#inbox = createInbox((connection as { options?: { inboxPrefix?: string } }).options?.inboxPrefix);
    this.subscription = connection.subscribe(`${this.#inbox}.*`, {
      callback: (error, message) => (error ? listener.onFailure(error) : this.#hear(message)),
    });
  }

  ask(count: number): void {
    this.awaited = count;
    this.#silentTicks = 0;
    try {
      const request = `{"batch":${count},"expires":${nanos(PULL_EXPIRY)}}`;
      this.connection.publish(this.subject, request, { reply: `${this.#inbox}.${this.#round}` });
    } catch (error) {
      this.listener.onFailure(error);
    }
  }

  forget(): void {
    this.awaited = 0;
    this.#round++;
  }

  tick(): void {
    if (this.awaited > 0 && ++this.#silentTicks > MOST_SILENT_TICKS) this.listener.onTrouble();
  }

  #hear(message: Msg): void {
    if (message.reply?.startsWith('$JS.ACK.')) {
      this.awaited = Math.max(0, this.awaited - 1);
      this.#silentTicks = 0;
      const delivery = new Delivery(message, this.listener.onSettling);
      this.group.hasBacklog = delivery.hasFollowers;
      return this.listener.onDelivery(delivery);
    }
    if (message.subject !== `${this.#inbox}.${this.#round}`) return;
    const { code, description = '' } = message.headers ?? {};
    this.awaited = 0;
    if (code === 408) {
      this.group.hasBacklog = false;
      this.listener.onExpiry();
    } else if (code === 400 || /MaxRequest|push based/i.test(description))
      this.listener.onFailure(new Error(description));
    else this.listener.onTrouble();
  }
}

/** Asks a consumer for events. Two pulls share the places, so that the server fills one while the other's are handled. */
export class Pulls {
  readonly #subject: string;
  readonly #pullers: Puller[];
  readonly #largestPull: number;
  readonly #ticks: ReturnType<typeof setInterval>;

  constructor(
    { connection, stream }: Store,
    readonly group: Group,
    concurrency: number,
    listener: PullListener,
  ) {
    const length = Math.min(concurrency, 2);
    this.#subject = `$JS.API.CONSUMER.MSG.NEXT.${stream}.${group.consumer}`;
    this.#largestPull = Math.ceil(concurrency / length);
    this.#pullers = Array.from({ length }, () => new Puller(connection, this.#subject, group, listener));
    this.#ticks = setInterval(() => this.#pullers.forEach((puller) => puller.tick()), TICK);
  }

  /** Whether a subject is that of this consumer's pulls or acknowledgements. */
  publishesTo(subject = ''): boolean {
    return (
      subject === this.#subject ||
      (subject.startsWith('$JS.ACK.') && subject.includes(`.${this.group.consumer}.`))
    );
  }

  /** Asks for the free places that no open pull is about to fill. */
  fill(freePlaces: number): void {
    let wanted = this.#pullers.reduce((places, { awaited }) => places - awaited, freePlaces);
    for (const puller of this.#pullers) {
      if (puller.awaited > 0 || wanted <= 0) continue;
      puller.ask(Math.min(wanted, this.#largestPull));
      wanted -= puller.awaited;
    }
  }

  /** Stops waiting for the open pulls, which the server may have lost. */
  forget(): void {
    for (const puller of this.#pullers) puller.forget();
  }

  /**
   * Stops listening, and resolves once the events on their way have arrived. A pull cannot be cancelled, and an event
   * that the server is just sending would be stranded until `ackWait`. So with a backlog, open pulls are left to fill.
   */
  async drain(): Promise<void> {
    const isFilling = (): boolean =>
      this.group.hasBacklog && this.#pullers.some(({ awaited }) => awaited > 0);
    for (let polls = 0; polls < MOST_FILL_POLLS && isFilling(); polls++) await sleep(FILL_POLL);
    await briefly(Promise.all(this.#pullers.map(({ subscription }) => subscription.drain())));
  }

  close(): void {
    clearInterval(this.#ticks);
    this.forget();
    for (const { subscription } of this.#pullers) subscription.unsubscribe();
  }
}
