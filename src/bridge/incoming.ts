import { QuickListenerData } from '../bus/api/data.js';
import { QuickListenerLimitError } from '../bus/api/errors.js';
import type { BusEvent } from '../bus/api/event.js';
import { soon } from '../bus/support/tasks.js';
import { unpack, type Body } from './wire/body.js';
import { unsendable, withoutCause } from './faults.js';
import type { EventMessage, Message } from './wire/frame.js';
import { RecentMap } from './recent-map.js';
import { IncomingRequest, type Receipt } from './incoming-request.js';
import { SenderMark, type Sender } from './sender-mark.js';
import type { Wiring } from './wiring.js';

const MOST_SENDERS = 10_000;
/** A sender that vanishes never cancels its requests. */
const MOST_OPEN_REQUESTS = 100_000;

/** What enters the bus by one link, and the replies that go back. */
export class Incoming {
  readonly #newestIds = new RecentMap<string, number>(MOST_SENDERS);
  readonly #queued = new Map<number, Sender>();
  readonly #open = new Map<string, Sender>();

  constructor(private readonly link: Wiring) {}

  /** Throws if the message's body is malformed. */
  take(from: string, message: EventMessage): void {
    const { port, filter, bridgedBus, sharesDone } = this.link;
    const { type, id, body, awaited } = message;
    // NATS brings a broadcast once for each of its keys, and what was overtaken is too late.
    if (id <= (this.#newestIds.get(from) ?? -1) || (type === 'done' && !sharesDone)) return;
    const shared = filter.narrow(message.keys);
    if (shared === undefined) return;
    const keys = shared && Object.freeze(shared.length === 1 ? [...shared] : [...new Set(shared)]);
    const payload = payloadOf(type, body);
    const sender: Sender = { by: this, to: from, id, keys };
    this.#newestIds.set(from, id);
    if (!bridgedBus.admit(message, keys))
      return awaited ? this.#tell(sender, { type: 'unheard' }) : undefined;

    if (awaited && type !== 'done') this.#openRequest(sender);
    bridgedBus.arriving = { message, keys, by: this };
    try {
      this.#queued.set(port.post(keys, payload, sender.request), sender);
    } catch (error) {
      bridgedBus.arriving = undefined;
      this.#fail(sender, error);
      port.report(error);
    }
    bridgedBus.arriving = undefined;
  }

  onDelivered(event: BusEvent): void {
    const sender = this.#queued.get(event.id);
    if (!sender) return;
    this.#queued.delete(event.id);
    SenderMark.put(event, sender);
  }

  onResponse(event: BusEvent, value: unknown, isError: boolean): void {
    const sender = this.#queued.get(event.id) ?? SenderMark.of(event);
    if (sender?.by !== this) return;
    const { to, id, keys, request } = sender;
    const wasAwaited = request?.isOver === false;
    request?.end();
    const refuse = (cause: unknown): void => {
      const error = unsendable('A response', keys, cause);
      if (wasAwaited) this.#tell(sender, { type: 'failed', errors: [withoutCause(error)] });
      this.link.port.report(error, event);
    };
    this.#reply(value, (body) => ({ type: 'response', to, id, isError, body }), refuse);
  }

  cancel(from: string, id: number): void {
    this.#open.get(`${from}:${id}`)?.request?.end();
  }

  /** Ends the requests of one peer, or of all. */
  abandon(address?: string): void {
    for (const { to, request } of this.#open.values()) if (to === (address ?? to)) request?.end();
  }

  #openRequest(sender: Sender): void {
    const name = `${sender.to}:${sender.id}`;
    sender.request = new IncomingRequest(this.link.port, (receipt) => this.#tell(sender, receipt));
    sender.request.whenOver(() => this.#open.delete(name));
    if (this.#open.set(name, sender).size <= MOST_OPEN_REQUESTS) return;
    const [oldest] = this.#open.values();
    const cause = `A peer has ${MOST_OPEN_REQUESTS} newer requests unanswered. Give requests a timeout.`;
    this.#fail(oldest as Sender, new QuickListenerLimitError(cause));
  }

  #fail(sender: Sender, error: unknown): void {
    if (sender.request) this.#tell(sender, { type: 'failed', errors: [error] });
    sender.request?.end();
  }

  #tell(sender: Sender, receipt: Receipt): void {
    const { to, id, keys } = sender;
    if (receipt.type !== 'failed') return this.#post({ type: receipt.type, to, id }, this.#report);
    const failed = (body: Body): Message => ({ type: 'failed', to, id, body });
    this.#reply(receipt.errors, failed, (cause) =>
      this.#reply([withoutCause(unsendable("A listener's failure", keys, cause))], failed, this.#report),
    );
  }

  #reply(value: unknown, toMessage: (body: Body) => Message, onRefused: (cause: unknown) => void): void {
    try {
      this.#post(toMessage(this.link.pack(value).body), onRefused);
    } catch (cause) {
      soon(() => onRefused(cause));
    }
  }

  /** A reply waits a microtask, so that it follows what its listener broadcast before it. */
  #post(message: Message, onRefused: (cause: unknown) => void): void {
    const { link } = this;
    soon(() => link.outbox.add({ send: () => link.send(message), onRefused, onAbandoned: () => false }));
  }

  readonly #report = (error: unknown): void => this.link.port.report(error);
}

function payloadOf(type: EventMessage['type'], body: Body | undefined): unknown {
  if (type === 'done') return QuickListenerData.done();
  const value = unpack(body as Body);
  if (type === 'error') return QuickListenerData.error(value);
  return value instanceof Error ? QuickListenerData(value) : value;
}
