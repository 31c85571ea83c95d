import { QuickListenerData } from '../../bus/api/data.js';
import { QuickListenerLimitError } from '../../bus/api/errors.js';
import type { BusEvent } from '../../bus/api/event.js';
import { inTrace } from '../../bus/api/tracing.js';
import { soon } from '../../bus/support/tasks.js';
import type { LinkContext } from '../context/link-context.js';
import type { Outbox } from '../outgoing/outbox.js';
import { ReceivedCounts } from '../peers/event-counts.js';
import type { LinkAndPeers } from '../peers/peers.js';
import { callOf, lost, unconfirmed } from '../support/errors.js';
import { RecentMap } from '../support/recent-map.js';
import { unpack, type Body } from '../wire/body.js';
import type { Cancellation, EventMessage, Totals } from '../wire/frame.js';
import { AwaitedArrival } from './arrival.js';
import type { KeepAlive } from './keep-alive.js';
import { Replies } from './replies.js';
import { SenderMark, type Sender } from './sender-mark.js';

const MOST_SENDERS = 10_000;
const MOST_ADDRESSES = 1_000;
/** A sender that vanishes never cancels its requests. */
const MOST_OPEN_REQUESTS = 100_000;

const DROPPED =
  'a connection or a route between servers broke, the server refused them or cut off this side as too slow, or this side was away for more than the sender keeps (peerTimeout, maxBacklog, maxBufferedBytes)';
const OVERTAKEN = 'later ones from the same bus came first by a faster route';

/** What has come from one link. */
interface Source {
  lastId: number;
  /** How many events. */
  read: number;
  counts: ReceivedCounts | undefined;
}

const addressOf = (key: string): readonly string[] => Object.freeze([key]);
const newSource = (): Source => ({ lastId: -1, read: 0, counts: undefined });

/** What enters the bus by one link. */
export class Incoming {
  readonly replies: Replies;
  /** Cleared when the link drains. */
  isTaking = true;
  /** A member of a group is meant to miss events, and so is a link that has asked for no more. */
  findsGaps: boolean;
  /** Called whenever all that was taken is finished and answered. */
  onIdle: (() => void) | undefined;
  readonly #link: LinkContext;
  /** For each cause, how many lost events have yet to be reported. */
  readonly #losses = new Map<string, number>();
  readonly #sources = new RecentMap<string, Source>(MOST_SENDERS);
  /** Freezing a list for each event would cost more than finding one. */
  readonly #addresses = new RecentMap<string, readonly string[]>(MOST_ADDRESSES);
  readonly #queued = new Map<number, Sender>();
  readonly #open = new Map<string, Sender>();
  #running = 0;

  constructor(private readonly parts: LinkAndPeers & { outbox: Outbox; keepAlive?: KeepAlive }) {
    this.#link = parts.link;
    this.replies = new Replies(parts);
    this.findsGaps = parts.link.group === undefined;
  }

  get isBusy(): boolean {
    return this.#running > 0 || this.#open.size > 0;
  }

  /** The links whose requests are unanswered. */
  callers(): string[] {
    return [...new Set(Array.from(this.#open.values(), ({ to }) => to))];
  }

  readFrom(address: string): number {
    return this.#sources.get(address)?.read ?? 0;
  }

  /** Whether the link would act on an event, and so reply to it. */
  wouldTake(from: string, message: EventMessage): boolean {
    const isNew = this.#isNew(this.#sourceOf(from), message);
    return isNew && this.isTaking && this.#link.keysIn.hasAny(message.keys);
  }

  /** Throws if the message's body is malformed. A request that may not run is only counted. */
  take(from: string, message: EventMessage, mayRun = true): void {
    const { keysIn, bridgedBus, shareDone, group, address, label, openTelemetry } = this.#link;
    const { type, id, body, seq, origin, originId, trace } = message;
    const source = this.#sourceOf(from);
    const shared = this.#isNew(source, message) ? keysIn.narrow(message.keys) : undefined;
    if (shared === undefined) return;
    const keys = shared && this.#frozen(shared);
    const sender: Sender = { by: address, to: from, id, keys, origin, originId };
    const isAwaited = message.awaited === true && type !== 'done';
    if (!this.isTaking) return isAwaited ? this.replies.tell(sender, { type: 'unheard' }) : undefined;
    const payload = payloadOf(type, body);
    this.#count(source, message);
    if (type === 'done' && !shareDone) return;
    if (isAwaited && group !== undefined && seq === undefined)
      this.replies.excuse(sender, this.parts.peers.membersOf(group));
    if (!mayRun) return this.replies.fail(sender, unconfirmed(callOf(message.wants, keys)));
    const standing = origin === bridgedBus.address ? 'seen' : bridgedBus.seen.add(message, keys);
    if (standing === 'seen') return isAwaited ? this.replies.tell(sender, { type: 'unheard' }) : undefined;
    // No order is promised to a group. The mark lets the event through the buses that this one relays it to.
    if (standing === 'overtaken' && group !== undefined) message.late = true;
    if (standing === 'overtaken' && !message.late) {
      this.#lose(1, OVERTAKEN);
      if (isAwaited) this.replies.fail(sender, lost(label, 1, OVERTAKEN));
    } else if (trace) inTrace(openTelemetry, trace, () => this.#post(sender, message, payload, isAwaited));
    else this.#post(sender, message, payload, isAwaited);
  }

  /** Compares what a peer says it has sent with what has come. */
  audit(from: string, { sent, lastId = -1 }: Totals, isLast: boolean): void {
    const source = this.#sourceOf(from);
    // Neither totals that were overtaken nor an event that was counted as lost may count afterwards.
    if (this.findsGaps && sent && lastId >= source.lastId) {
      source.lastId = lastId;
      this.#lose((source.counts ??= new ReceivedCounts()).compare(sent, this.#link.keysIn), DROPPED);
    }
    if (isLast) source.counts = undefined;
  }

  onDelivered(event: BusEvent): void {
    const sender = this.#queued.get(event.id);
    if (!sender) return;
    this.#queued.delete(event.id);
    new SenderMark(event, sender);
  }

  onResponse(event: BusEvent, value: unknown, isError: boolean): void {
    const sender = this.#queued.get(event.id) ?? SenderMark.of(event);
    if (sender?.by !== this.#link.address) return;
    this.#link.note(event, 'answered', sender);
    this.parts.keepAlive?.check();
    // A gathering sends its responses together.
    if (sender.request?.gathering && sender.request.isWaiting) return;
    this.replies.respond(sender, event, value, isError);
    sender.request?.end();
  }

  cancel(from: string, { id, why, keys, seq }: Cancellation & { id: number }): void {
    const source = this.#sourceOf(from);
    if (keys !== undefined && id > source.lastId) this.#count(source, { id, keys, seq });
    const request = this.#open.get(`${from}:${id}`)?.request;
    if (why === 'settled') request?.end();
    else request?.abandon(why === 'timeout' ? 'the caller timed out' : 'the caller has gone', why);
  }

  /** Ends the requests of one peer, or of all. */
  abandon(reason: string, address?: string): void {
    for (const { to, request } of this.#open.values()) if (to === (address ?? to)) request?.abandon(reason);
  }

  /** Whether an event is meant for this link, and has not come before. NATS brings one once for each of its keys. */
  #isNew({ lastId }: Source, { id, group: senders, notFor, onlyFor }: EventMessage): boolean {
    const { group } = this.#link;
    if (group === undefined) return id > lastId && onlyFor === undefined;
    const isMeant = onlyFor === undefined ? group !== senders && !notFor?.includes(group) : onlyFor === group;
    // A member's share comes out of order when a cluster redirects what was on its way to a member that has left.
    return isMeant && id !== lastId;
  }

  #count(source: Source, { id, keys, seq }: Pick<EventMessage, 'id' | 'keys' | 'seq'>): void {
    source.lastId = id;
    source.read++;
    if (this.findsGaps && seq !== undefined)
      this.#lose((source.counts ??= new ReceivedCounts()).hear(keys, seq), DROPPED);
  }

  #sourceOf(address: string): Source {
    return this.#sources.obtain(address, newSource);
  }

  #frozen(keys: readonly string[]): readonly string[] {
    if (keys.length > 1) return Object.freeze([...new Set(keys)]);
    return this.#addresses.obtain(keys[0] as string, addressOf);
  }

  #post(sender: Sender, message: EventMessage, payload: unknown, isAwaited: boolean): void {
    const { port, bridgedBus, address } = this.#link;
    const { keys } = sender;
    const settled = message.wants === 'none' ? new AwaitedArrival(port, this.#onFinished, 'none') : undefined;
    const arrival = isAwaited ? this.#openRequest(sender, message) : (settled ?? this.#plainArrival);
    let fitsSchema = false;
    this.#running++;
    this.parts.keepAlive?.start();
    try {
      const checked = port.checkData(keys, payload);
      fitsSchema = true;
      bridgedBus.arriving = { message, keys, by: address };
      this.#queued.set(port.post(keys, checked, arrival), sender);
    } catch (error) {
      bridgedBus.arriving = undefined;
      if (isAwaited) this.replies.fail(sender, error);
      this.#onFinished();
      // Bad data in a request is its caller's fault, and the caller has been told.
      if (fitsSchema || !sender.request?.caller) port.report(error);
    }
    bridgedBus.arriving = undefined;
  }

  #openRequest(sender: Sender, { wants }: EventMessage): AwaitedArrival {
    const { port, bridgedBus, label } = this.#link;
    const name = `${sender.to}:${sender.id}`;
    const request = (sender.request = new AwaitedArrival(port, this.#onFinished, wants, (receipt) => {
      if (receipt.type === 'unheard') receipt.refusal ??= bridgedBus.explainer.explain(sender.keys, label);
      if (receipt.type === 'taken') this.parts.peers.planRound();
      this.replies.tell(sender, receipt);
    }));
    request.whenOver(() => {
      this.#open.delete(name);
      if (!this.isBusy) this.onIdle?.();
    });
    if (this.#open.set(name, sender).size > MOST_OPEN_REQUESTS) {
      const [oldest] = this.#open.values();
      const cause = `A peer has ${MOST_OPEN_REQUESTS} newer requests unanswered. Give requests a timeout.`;
      this.replies.fail(oldest as Sender, new QuickListenerLimitError(cause));
    }
    return request;
  }

  /** The losses that are found together are reported together. */
  #lose(count: number, why: string): void {
    if (count === 0) return;
    const before = this.#losses.get(why);
    this.#losses.set(why, (before ?? 0) + count);
    if (before !== undefined) return;
    soon(() => {
      const error = lost(this.#link.label, this.#losses.get(why) as number, why);
      this.#losses.delete(why);
      this.#link.port.report(error);
    });
  }

  readonly #onFinished = (): void => {
    this.#running--;
    this.parts.keepAlive?.check();
    if (!this.isBusy) this.onIdle?.();
  };

  /** Follows the listeners of an event that nobody awaits, so that a draining link knows when they have finished. */
  readonly #plainArrival = { onFinish: this.#onFinished };
}

function payloadOf(type: EventMessage['type'], body: Body | undefined): unknown {
  if (type === 'done') return QuickListenerData.done();
  const value = unpack(body as Body);
  if (type === 'error') return QuickListenerData.error(value);
  return value instanceof Error ? QuickListenerData(value) : value;
}
