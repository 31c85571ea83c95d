import { QuickListenerClosedError, QuickListenerLimitError } from '../../bus/api/errors.js';
import type { Keys } from '../../bus/api/event.js';
import { soon } from '../../bus/support/tasks.js';
import { isObject } from '../../bus/support/values.js';
import { KeyFilter, keysOrAll } from '../support/key-filter.js';
import { FrameWriter, openingOf, readText, type Packing, type TextSink } from '../wire/frame-text.js';
import { frameOf, type EventMessage, type Message } from '../wire/frame.js';
import { decode, encode, startsWith } from '../wire/utf-8.js';
import type { Connection, NatsMessage, Status, Subscription } from './nats-connection.js';
import { watch } from './nats-connection.js';
import type { Subjects } from './nats-subjects.js';
import type { Line, LineListener } from './transport.js';

const NO_RESPONDERS = 503;

const ignore = (): void => {};
const isEvent = (message: unknown): message is EventMessage =>
  (message as Partial<EventMessage> | null)?.origin !== undefined;

/** A JetStream stream that covers the bridge's subject acknowledges each message that has a reply subject. */
const isNoStreamAck: Screen = (message) =>
  !isObject(message) || 'quickListener' in message || !message.stream;

/** Decides whether a message that came on a subject is for this link. */
type Screen = (message: unknown, subject: string) => boolean;

/** One link's use of a NATS connection. */
export class NatsLine implements Line, TextSink {
  readonly #writer: FrameWriter;
  readonly #opening: Uint8Array;
  readonly #forEvents: Subscription[] = [];
  #own: Subscription | undefined;
  /** Dropped in an outage, so that the server can tell afterwards whether anybody else is subscribed. */
  #onAll: [plain?: Subscription, shared?: Subscription] = [];
  /** A member of a group takes no events until its bus has a receiver, and no link does after `stopHearing()`. */
  #hearing: 'not yet' | 'yes' | 'no more' = 'not yet';
  /** Set until the server has confirmed a member's subscriptions, which can be long after the link's first. */
  #isJoiningGroup = false;
  readonly #unwatch: () => void;
  #state: 'subscribing' | 'connected' | 'down' | 'closed' = 'subscribing';
  /** The server's "no responders" does not say what it answers, so one question is asked at a time. */
  #questions: Promise<void> = Promise.resolve();
  #onNobody = ignore;

  constructor(
    private readonly connection: Connection,
    private readonly subjects: Subjects,
    private readonly label: string,
    private readonly address: string,
    private readonly keys: Keys,
    private readonly listener: LineListener,
    private readonly group: string | undefined,
  ) {
    this.#writer = new FrameWriter(address, this);
    // Without its last quote, it also begins the parts of a weave.
    this.#opening = encode(openingOf(address)).slice(0, -1);
    this.#unwatch = watch(connection, (status) => this.#onStatus(status));
  }

  get isSubscribed(): boolean {
    return this.#state === 'subscribing' || this.#state === 'connected';
  }

  open(): this {
    const { connection, listener, subjects, address, group } = this;
    if (connection.isClosed() || connection.isDraining()) {
      soon(() => listener.onEnd('its connection had been closed'));
      return this;
    }
    // This comes before the client's own microtask, so the greeting leaves in one write with the subscriptions.
    soon(() => void (this.#questions = this.#greetAndConfirm()));
    const own = (this.#own = this.#subscribe(subjects.ofPeer(address), undefined, isNoStreamAck));
    // A connection that drains closes its subscriptions just before it stops publishing, which leaves time for a `bye`.
    void own.closed.then(() => connection.isDraining() && listener.onEnd('its connection was drained'));
    // A member finds out before it is ready whether the server lets it reply.
    if (group) connection.publish(subjects.ofPeer(address), this.#nothing);
    this.#joinAll();
    if (!group) this.startHearing();
    return this;
  }

  startHearing(): void {
    const { connection, subjects, keys, group } = this;
    if (this.#hearing !== 'not yet' || connection.isClosed() || connection.isDraining()) return;
    this.#hearing = 'yes';
    const screen = group ? this.#firstCopyOnly(new KeyFilter(keys)) : undefined;
    for (const subject of subjects.toHear(keys))
      this.#forEvents.push(this.#subscribe(subject, group, screen));
    if (!group) return;
    if (this.#onAll.length > 0) this.#onAll.push(this.#subscribe(subjects.all, group, isEvent));
    const flush = (): Promise<void> => connection.flush().catch(ignore);
    this.#isJoiningGroup = true;
    void flush()
      .then(flush)
      .then(() => (this.#isJoiningGroup = false));
  }

  send(message: Message, packing?: Packing): void {
    this.#writer.add(message, packing);
  }

  limit(): number {
    return this.connection.info?.max_payload ?? Infinity;
  }

  write(text: string, first: Message): void {
    const bytes = encode(text);
    if (bytes.length > this.limit()) {
      throw new QuickListenerLimitError(
        `It takes ${bytes.length} bytes, and the NATS server allows ${this.limit()}. Send less at once, or raise max_payload.`,
      );
    }
    if (first.type === 'hello' && first.to !== undefined) return this.#probe(first.to, bytes);
    for (const subject of this.subjects.ofMessage(first)) this.connection.publish(subject, bytes);
  }

  onLost(cause: unknown, count: number): void {
    const message = `${this.label} did not take ${count} of the bridge's messages. Await close() before ending the connection.`;
    this.listener.onFault(new QuickListenerClosedError(message, { cause }));
  }

  confirm(): Promise<void> {
    this.#writer.flush();
    return this.connection.flush().catch(ignore);
  }

  stopHearing(): Promise<unknown> {
    this.#hearing = 'no more';
    return Promise.allSettled([...this.#forEvents, this.#onAll[1]].map(async (each) => each?.drain()));
  }

  close(): Promise<void> | void {
    const wasConnected = this.#state === 'connected';
    this.#state = 'closed';
    this.#writer.flush();
    this.#unwatch();
    for (const subscription of [this.#own, ...this.#onAll, ...this.#forEvents]) subscription?.unsubscribe();
    if (!wasConnected) return;
    return new Promise((resolve) => {
      const finish = (): void => {
        unwatch();
        resolve();
      };
      // A flush is never settled if the connection closes under it.
      const unwatch = watch(this.connection, ({ type }) => type === 'close' && finish());
      void this.confirm().then(finish);
    });
  }

  /** Nobody acts on a message from a link to itself. */
  get #nothing(): Uint8Array {
    return encode(JSON.stringify(frameOf(this.address, { type: 'bye', to: this.address })));
  }

  /** Asks whether anybody is subscribed to the subject for all, and then subscribes. A member shares its events. */
  #joinAll(): void {
    const { all } = this.subjects;
    const { group } = this;
    this.#ask(all, this.#nothing, () => this.listener.onAlone());
    this.#onAll = [this.#subscribe(all, undefined, group ? (message) => !isEvent(message) : undefined)];
    if (group && this.#hearing === 'yes') this.#onAll.push(this.#subscribe(all, group, isEvent));
  }

  #subscribe(subject: string, queue?: string, screen?: Screen): Subscription {
    return this.connection.subscribe(subject, {
      ...(queue && { queue }),
      callback: (error, message) => (error ? this.#refuseSubscription(error) : this.#read(message, screen)),
    });
  }

  /** An event comes once for each of its keys, and the server may give each copy to another member. */
  #firstCopyOnly(filter: KeyFilter): Screen {
    return (message, subject) => {
      const keys = isEvent(message) && keysOrAll[1](message.keys) ? message.keys : null;
      const first = keys && keys.length > 1 ? filter.narrow(keys)?.[0] : undefined;
      return first === undefined || this.subjects.ofKey(first) === subject;
    };
  }

  /** The client tells of a refused subscription some microtasks late, so only the second flush shows that there was none. */
  async #greetAndConfirm(): Promise<void> {
    this.listener.onListening();
    try {
      await this.connection.flush();
      await this.connection.flush();
    } catch {
      // The client is between servers, and its `reconnect` follows.
      return this.#goDown();
    }
    if (this.#state !== 'subscribing') return;
    this.#state = 'connected';
    this.listener.onConnect();
  }

  #ask(subject: string, bytes: Uint8Array, onNobody: () => void): void {
    this.#onNobody = onNobody;
    this.connection.publish(subject, bytes, { reply: this.subjects.ofPeer(this.address) });
  }

  #probe(address: string, bytes: Uint8Array): void {
    const ask = (): Promise<void> | void => {
      if (this.#state !== 'connected') return;
      this.#ask(this.subjects.ofPeer(address), bytes, () => this.listener.onGone(address));
      return this.connection.flush();
    };
    this.#questions = this.#questions.then(ask).catch(ignore);
  }

  #read(message: NatsMessage, screen: Screen | undefined): void {
    const bytes = message.data;
    // NATS brings a link its own messages, and they are not worth parsing.
    if (startsWith(bytes, this.#opening)) return;
    if (bytes.length === 0 && message.headers?.code === NO_RESPONDERS) return this.#onNobody();
    const { listener } = this;
    readText(
      () => decode(bytes),
      (each) => screen?.(each, message.subject) !== false && listener.onMessage(each),
      (cause) => listener.onUnreadable(cause),
    );
  }

  #refuseSubscription(error: Error): void {
    this.listener.onFault(error);
    this.listener.onEnd('the server refused a subscription', error);
  }

  #goDown(): void {
    if (this.#state === 'closed') return;
    this.#state = 'down';
    for (const subscription of this.#onAll.splice(0)) subscription?.unsubscribe();
    this.listener.onDisconnect();
  }

  #onStatus({ type, error }: Status): void {
    const { connection, listener, subjects } = this;
    if (type === 'disconnect') this.#goDown();
    else if (type === 'reconnect' && !connection.isClosed() && !connection.isDraining()) {
      this.#state = 'subscribing';
      if (this.#onAll.length === 0) this.#joinAll();
      this.#questions = this.#greetAndConfirm();
    } else if (type === 'close') {
      this.#goDown();
      // The cause is known only once the client has finished closing.
      void connection.closed().then((cause) => listener.onEnd('its connection closed', cause));
    } else if (error?.operation === 'publish' && subjects.has(error.subject ?? '')) {
      // The server refuses a publish only after the call has returned.
      const subject = error.subject as string;
      const concerns = (keys: Keys): boolean => subjects.ofAddress(keys).includes(subject);
      listener.onRefused(error, concerns, subjects.isOfKey(subject));
      // It would take its share of the group's requests, and fail them all.
      if (this.group && subjects.isOfPeer(subject))
        listener.onEnd('the server does not let it reply, as a member of a group must', error);
    } else if (error && /maximum subscriptions/i.test(error.message)) {
      // The error does not say whose subscription it was.
      if (this.#state === 'subscribing' || this.#isJoiningGroup) this.#refuseSubscription(error);
    }
  }
}
