// What the bridge uses of a NATS server and its client. test/integration/bridge tries the same faults on the real ones.
import { EventEmitter, on } from 'node:events';
import type {
  Connection,
  NatsMessage,
  Status,
  Subscription,
} from '../../src/bridge/transports/nats-connection.js';
import type { Wire, Wires } from './wires.js';

interface Interest {
  readonly client: Client;
  readonly subject: string;
  readonly queue: string | undefined;
  readonly callback: (error: Error | null, message: NatsMessage) => void;
}

const matches = (pattern: string, subject: string): boolean =>
  pattern.endsWith('*') ? subject.startsWith(pattern.slice(0, -1)) : pattern === subject;

export interface BrokerWatcher {
  /** A message was lost before it reached the server. */
  onDestroyed(message: NatsMessage): void;
  /** `member` got it for its group. `company` is every subscriber, if a group has one among them. */
  onRouted(message: NatsMessage, member: Client | undefined, company: Iterable<Client>): void;
}

export class Broker {
  readonly interests = new Set<Interest>();

  /** Nobody may publish on a subject that ends with `forbidden`. */
  constructor(
    readonly wires: Wires,
    readonly forbidden: string,
    readonly watcher: BrokerWatcher,
  ) {}

  /** Tells whether anybody was subscribed. */
  route(message: NatsMessage): boolean {
    const matching = [...this.interests].filter(({ subject }) => matches(subject, message.subject));
    const chosen = matching.filter(({ queue }) => queue === undefined);
    for (const name of new Set(matching.flatMap(({ queue }) => queue ?? []))) {
      const members = matching.filter(({ queue }) => queue === name);
      chosen.push(members[this.wires.pick(members.length)] as Interest);
    }
    const interests = [...this.interests];
    const company = interests.some(({ queue }) => queue) ? interests.map(({ client }) => client) : [];
    this.watcher.onRouted(message, chosen.find(({ queue }) => queue)?.client, company);
    for (const interest of chosen) {
      // In a cluster, what was on its way to a member that has left is redirected, and arrives after later events.
      const overtakes = interest.queue !== undefined && this.wires.pick(3) === 0;
      interest.client.hand(interest, message, overtakes);
    }
    return chosen.length > 0;
  }
}

export class Client implements Connection {
  readonly up: Wire;
  readonly down: Wire;
  state: 'connected' | 'away' | 'closed' = 'connected';
  /** From a cut until the server has its subscriptions again. */
  isDeaf = false;
  /** Set if the server refuses its subscriptions to keys. */
  refusal: Error | undefined;
  /** Set if the server refuses what it publishes to single peers. */
  muting: Error | undefined;
  /** Whether the server has done so. */
  isMuted = false;
  #isDraining = false;
  readonly #forGroup = new WeakSet<() => void>();
  readonly #published = new Set<NatsMessage>();
  readonly #interests = new Map<Interest, () => void>();
  readonly #flushes = new Set<(error: Error) => void>();
  readonly #events = new EventEmitter();
  readonly #closed = new Promise<unknown>((resolve) => this.#events.once('closed', resolve));

  constructor(private readonly broker: Broker) {
    this.up = broker.wires.add();
    this.down = broker.wires.add();
  }

  publish(subject: string, payload: Uint8Array, options?: { reply: string }): void {
    if (this.state === 'closed') throw new Error('closed connection');
    const message = { subject, data: payload.slice() };
    if (this.state === 'away') return this.broker.watcher.onDestroyed(message);
    this.#published.add(message);
    this.#send(() => {
      this.#published.delete(message);
      const muting = subject.includes('._peer.') ? this.muting : undefined;
      if (muting || subject.endsWith(this.broker.forbidden)) {
        const error = muting ?? new Error('Permissions Violation');
        this.isMuted ||= muting !== undefined;
        this.down.messages.push(() =>
          this.#tell({ type: 'error', error: Object.assign(error, { operation: 'publish', subject }) }),
        );
      } else if (!this.broker.route(message) && options) {
        this.broker.route({ subject: options.reply, data: new Uint8Array(), headers: { code: 503 } });
      }
    });
  }

  subscribe(
    subject: string,
    { queue, callback }: Pick<Interest, 'callback'> & { queue?: string },
  ): Subscription {
    const interest = { client: this, subject, queue, callback };
    const closed = new Promise<void>((resolve) => this.#interests.set(interest, resolve));
    const withdraw = (): void => this.#send(() => this.broker.interests.delete(interest));
    const end = (): void => {
      this.#interests.get(interest)?.();
      this.#interests.delete(interest);
    };
    this.#send(() => {
      const { refusal } = this;
      if (!refusal || !subject.includes('._key.')) return this.broker.interests.add(interest);
      // The client can tell which subscription was not permitted, and not which was one too many.
      const tell = /maximum/.test(refusal.message)
        ? () => this.#tell({ type: 'error', error: refusal })
        : () => this.#interests.has(interest) && callback(refusal, undefined as never);
      return this.down.messages.push(tell);
    });
    return {
      closed,
      unsubscribe: () => [withdraw, end].forEach((step) => step()),
      drain: () => (withdraw(), this.flush().then(end, end)),
    };
  }

  flush(): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.state !== 'connected') return reject(new Error('connection disconnected'));
      this.#flushes.add(reject);
      this.#send(() => this.down.messages.push(() => this.#flushes.delete(reject) && resolve()));
    });
  }

  async *status(): AsyncIterable<Status> {
    for await (const [status] of on(this.#events, 'status') as AsyncIterable<[Status]>) {
      yield status;
      if (status.type === 'close') return;
    }
  }

  closed(): Promise<unknown> {
    return this.#closed;
  }

  isClosed(): boolean {
    return this.state === 'closed';
  }

  isDraining(): boolean {
    return this.#isDraining;
  }

  /** With `overtakes`, it arrives ahead of the events for its group that are last in line. */
  hand(interest: Interest, message: NatsMessage, overtakes: boolean): void {
    const { messages } = this.down;
    const arrive = (): unknown => this.#interests.has(interest) && interest.callback(null, message);
    const place = overtakes
      ? messages.findLastIndex((each) => !this.#forGroup.has(each)) + 1
      : messages.length;
    if (interest.queue !== undefined) this.#forGroup.add(arrive);
    messages.splice(place, 0, arrive);
  }

  /** Loses what is in flight both ways. A client that has crashed is not told. */
  cut(isTold = true): void {
    if (this.state !== 'connected') return;
    this.state = 'away';
    this.isDeaf = true;
    this.up.messages.length = this.down.messages.length = 0;
    for (const message of this.#published) this.broker.watcher.onDestroyed(message);
    this.#published.clear();
    for (const interest of this.broker.interests)
      if (interest.client === this) this.broker.interests.delete(interest);
    if (!isTold) return;
    this.#tell({ type: 'disconnect' });
    for (const reject of this.#flushes) reject(new Error('connection disconnected'));
    this.#flushes.clear();
  }

  reconnect(): void {
    if (this.state !== 'away') return;
    this.state = 'connected';
    for (const interest of this.#interests.keys()) this.#send(() => this.broker.interests.add(interest));
    this.#send(() => (this.isDeaf = false));
    this.#tell({ type: 'reconnect' });
  }

  close(cause?: Error): void {
    this.cut();
    this.state = 'closed';
    this.#tell({ type: 'close' });
    this.#events.emit('closed', cause);
  }

  async drain(): Promise<void> {
    this.#isDraining = true;
    for (const interest of this.#interests.keys()) this.#send(() => this.broker.interests.delete(interest));
    await this.flush();
    for (const end of this.#interests.values()) end();
    await this.flush();
    await this.flush();
    this.close();
  }

  #send(atServer: () => unknown): void {
    if (this.state === 'connected') this.up.messages.push(atServer);
  }

  #tell(status: Status): void {
    this.#events.emit('status', status);
  }
}
