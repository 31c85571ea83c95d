import { badInput, describe } from '../../bus/api/describe.js';
import { QuickListenerClosedError, QuickListenerLimitError } from '../../bus/api/errors.js';
import type { Keys } from '../../bus/api/event.js';
import { soon } from '../../bus/support/tasks.js';
import { packAsText } from '../wire/body-text.js';
import { checkOptions, hasMethods, type Rule } from '../../bus/api/check-options.js';
import { unreadable } from '../faults.js';
import { FrameWriter, openingOf, readText, type TextSink } from '../wire/frame-text.js';
import type { Message } from '../wire/frame.js';
import { subjectsOf, subjectsToHear } from './nats-subjects.js';
import { asTransport, type Line, type LineListener, type Transport } from './transport.js';
import { decode, encode, startsWith } from '../wire/utf-8.js';

interface Status {
  readonly type: string;
  readonly error?: Error & { operation?: string; subject?: string };
}

/** The part of the client's `NatsConnection` that is used. It is spelt out so that the types need no optional peer. */
interface Connection {
  readonly info?: { readonly max_payload: number } | undefined;
  publish(subject: string, payload: Uint8Array): void;
  subscribe(
    subject: string,
    options: { callback: (error: Error | null, message: { data: Uint8Array }) => void },
  ): { unsubscribe(): void };
  flush(): Promise<void>;
  status(): AsyncIterable<Status>;
  isClosed(): boolean;
  isDraining(): boolean;
}

/**
 * The options of `natsTransport`.
 * @example natsTransport(connection, { subject: 'shop.events' });
 */
export interface NatsTransportOptions {
  /** Bridges with the same subject hear each other. They use only subjects under it. */
  subject: string;
}

const subjectRule: Rule = [
  'a NATS subject of up to 256 characters, with no space, wildcard or empty part',
  (value) => typeof value === 'string' && value.length <= 256 && /^[^\s.*>]+(\.[^\s.*>]+)*$/.test(value),
];

const watchers = new WeakMap<Connection, Set<(status: Status) => void>>();

/** One loop serves all the bridges of a connection, because a waiting `status()` iterator cannot be stopped. */
function watch(connection: Connection, watcher: (status: Status) => void): () => void {
  const isWatched = watchers.has(connection);
  const all = watchers.get(connection) ?? new Set();
  watchers.set(connection, all.add(watcher));
  const follow = async (): Promise<void> => {
    for await (const status of connection.status()) all.forEach((each) => each(status));
  };
  if (!isWatched) void follow().then(end, end);
  function end(): void {
    all.forEach((each) => each({ type: 'close' }));
  }
  return () => all.delete(watcher);
}

class NatsLine implements Line, TextSink {
  readonly #writer: FrameWriter;
  readonly #opening: Uint8Array;
  readonly #subscriptions: { unsubscribe(): void }[] = [];
  readonly #unwatch: () => void;
  #isConnected = false;

  constructor(
    private readonly connection: Connection,
    private readonly root: string,
    private readonly label: string,
    private readonly address: string,
    private readonly listener: LineListener,
  ) {
    this.#writer = new FrameWriter(address, this);
    this.#opening = encode(openingOf(address)).slice();
    this.#unwatch = watch(connection, (status) => this.#onStatus(status));
  }

  open(keys: Keys): this {
    const { connection, listener } = this;
    if (connection.isClosed() || connection.isDraining()) {
      soon(() => listener.onEnd());
      return this;
    }
    for (const subject of subjectsToHear(this.root, this.address, keys)) {
      const subscription = connection.subscribe(subject, {
        callback: (error, message) => (error ? listener.onFault(error) : this.#read(message.data)),
      });
      this.#subscriptions.push(subscription);
    }
    // The flush fails if the client is between servers, and then its `reconnect` follows.
    connection.flush().then(
      () => this.#onStatus({ type: 'reconnect' }),
      () => {},
    );
    return this;
  }

  send(message: Message): void {
    this.#writer.add(message);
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
    for (const subject of subjectsOf(this.root, first)) this.connection.publish(subject, bytes);
  }

  onLost(cause: unknown, count: number): void {
    const message = `${this.label} did not take ${count} of the bridge's messages. Await close() before ending the connection.`;
    this.listener.onFault(new QuickListenerClosedError(message, { cause }));
  }

  close(): Promise<void> | void {
    const { connection } = this;
    this.#writer.flush();
    this.#unwatch();
    for (const subscription of this.#subscriptions) subscription.unsubscribe();
    if (!this.#isConnected) return;
    return new Promise((resolve) => {
      const finish = (): void => {
        unwatch();
        resolve();
      };
      // A flush is never settled if the connection closes under it.
      const unwatch = watch(connection, ({ type }) => type === 'close' && finish());
      connection.flush().then(finish, finish);
    });
  }

  #read(bytes: Uint8Array): void {
    // NATS brings a link its own messages, and they are not worth parsing.
    if (startsWith(bytes, this.#opening)) return;
    const { listener, label } = this;
    readText(
      () => decode(bytes),
      (message) => listener.onMessage(message),
      (cause) => listener.onFault(unreadable(label, cause)),
    );
  }

  #onStatus({ type, error }: Status): void {
    if (type === 'reconnect' || type === 'disconnect' || type === 'close')
      this.#isConnected = type === 'reconnect';
    if (type === 'reconnect') this.listener.onConnect();
    else if (type === 'disconnect') this.listener.onDisconnect();
    else if (type === 'close') this.listener.onEnd();
    // The server refuses a publish only after the call has returned.
    else if (error?.operation === 'publish' && error.subject?.startsWith(`${this.root}._`)) {
      this.listener.onFault(error);
    }
  }
}

/**
 * A transport over your own connection from an official `@nats-io` client, which stays yours to close.
 * @example bridge(bus, natsTransport(await connect({ servers }), { subject: 'shop' }), { keys: ['order'] });
 */
export function natsTransport(connection: Connection, options: NatsTransportOptions): Transport {
  if (!hasMethods(connection, 'publish', 'subscribe', 'flush', 'status', 'isClosed', 'isDraining')) {
    throw badInput('natsTransport(): the connection', 'the awaited result of a NATS connect()', connection);
  }
  checkOptions('natsTransport', options, { subject: subjectRule }, { required: 'subject' });
  const { subject } = options;
  const label = `NATS ${describe(subject)}`;
  return asTransport({
    label,
    pack: packAsText,
    pairedPort: undefined,
    open: (address, keys, listener) => new NatsLine(connection, subject, label, address, listener).open(keys),
  });
}
