import { QuickListenerData } from '../../bus/api/data.js';
import { QuickListenerLimitError } from '../../bus/api/errors.js';
import type { BusEvent } from '../../bus/api/event.js';
import { soon } from '../../bus/support/tasks.js';
import { Arrival, AwaitedArrival } from './arrival.js';
import { lost, unconfirmed } from '../faults.js';
import type { Pulse } from './pulse.js';
import { RecentMap } from '../recent-map.js';
import { Replies } from './replies.js';
import { SenderMark, type Sender } from './sender-mark.js';
import { HeardTally } from '../tally.js';
import { unpack, type Body } from '../wire/body.js';
import type { Account, Cancellation, EventMessage } from '../wire/frame.js';
import type { Wiring } from '../wiring.js';

const MOST_SENDERS = 10_000;
const MOST_ADDRESSES = 1_000;
/** A sender that vanishes never cancels its requests. */
const MOST_OPEN_REQUESTS = 100_000;

const DROPPED =
  'a connection broke, the server refused them or cut off this side as too slow, or this side was away for more than the sender keeps (peerTimeout, maxBacklog, maxBufferedBytes)';
const OVERTAKEN = 'later ones from the same bus came first by a faster route';

/** What has come from one link. */
interface Source {
  newestId: number;
  /** How many events. */
  read: number;
  tally: HeardTally | undefined;
}

const addressOf = (key: string): readonly string[] => Object.freeze([key]);
const newSource = (): Source => ({ newestId: -1, read: 0, tally: undefined });

/** What enters the bus by one link. */
export class Incoming {
  readonly replies: Replies;
  /** Cleared when the link drains. */
  isTaking = true;
  /** A member of a group is meant to miss events, and so is a link that has asked for no more. */
  findsGaps: boolean;
  /** Called whenever all that was taken is finished and answered. */
  onIdle: (() => void) | undefined;
  readonly #sources = new RecentMap<string, Source>(MOST_SENDERS);
  /** Freezing a list for each event would cost more than finding one. */
  readonly #addresses = new RecentMap<string, readonly string[]>(MOST_ADDRESSES);
  readonly #queued = new Map<number, Sender>();
  readonly #open = new Map<string, Sender>();
  readonly #losses = new Map<string, number>();
  #running = 0;

  constructor(
    private readonly link: Wiring,
    private readonly pulse: Pulse,
  ) {
    this.replies = new Replies(link);
    this.findsGaps = !link.isPaired && link.group === undefined;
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

  wouldTake(from: string, message: EventMessage): boolean {
    const { id, keys } = message;
    return (
      this.isTaking &&
      this.#isMeant(message) &&
      id > this.#sourceOf(from).newestId &&
      this.link.inward.hasAny(keys)
    );
  }

  /** Throws if the message's body is malformed. A request that may not run is only counted. */
  take(from: string, message: EventMessage, mayRun = true): void {
    const { inward, bridgedBus, sharesDone, group } = this.link;
    const { type, id, body, seq, origin, originId } = message;
    const source = this.#sourceOf(from);
    // NATS brings a broadcast once for each of its keys, and what was overtaken is too late.
    if (id <= source.newestId) return;
    const shared = inward.narrow(message.keys);
    const keys = shared && this.#frozen(shared);
    if (keys === undefined || !this.#isMeant(message)) return;
    const sender: Sender = { by: this, to: from, id, keys, origin, originId };
    const isAwaited = message.awaited === true && type !== 'done';
    if (!this.isTaking) return isAwaited ? this.replies.tell(sender, { type: 'unheard' }) : undefined;
    const payload = payloadOf(type, body);
    this.#count(source, message);
    if (type === 'done' && !sharesDone) return;
    if (isAwaited && group !== undefined && seq === undefined) this.replies.excuseGroup(sender, group);
    if (!mayRun)
      return this.replies.tell(sender, { type: 'failed', values: [unconfirmed(message.wants, keys)] });
    const verdict = bridgedBus.admit(message, keys);
    if (verdict === 'new') return this.#post(sender, message, payload, isAwaited);
    if (verdict === 'overtaken') this.#lose(1, OVERTAKEN);
    if (!isAwaited) return;
    if (verdict === 'seen') this.replies.tell(sender, { type: 'unheard' });
    else this.replies.tell(sender, { type: 'failed', values: [lost(this.link.label, 1, OVERTAKEN)] });
  }

  /** Compares what a peer says it has sent with what has come. */
  audit(from: string, { sent, lastId = -1 }: Account, isLast: boolean): void {
    const source = this.#sourceOf(from);
    // Neither an account that was overtaken nor an event that was counted as lost may count afterwards.
    if (this.findsGaps && sent && lastId >= source.newestId) {
      source.newestId = lastId;
      this.#lose((source.tally ??= new HeardTally()).compare(sent, this.link.inward), DROPPED);
    }
    if (isLast) source.tally = undefined;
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
    this.link.note(event, 'answered', sender);
    this.pulse.check();
    // A gathering sends its responses together.
    if (sender.request?.gathering && sender.request.isWaiting) return;
    this.replies.respond(sender, event, value, isError);
    sender.request?.end();
  }

  cancel(from: string, { id, why, keys, seq }: Cancellation & { id: number }): void {
    const source = this.#sourceOf(from);
    if (keys !== undefined && id > source.newestId) this.#count(source, { id, keys, seq });
    const request = this.#open.get(`${from}:${id}`)?.request;
    if (why === 'settled') request?.end();
    else
      request?.abandon(why === 'timeout' ? 'the caller timed out' : 'the caller has gone', why === 'timeout');
  }

  /** Ends the requests of one peer, or of all. */
  abandon(reason: string, address?: string): void {
    for (const { to, request } of this.#open.values()) if (to === (address ?? to)) request?.abandon(reason);
  }

  #count(source: Source, { id, keys, seq }: Pick<EventMessage, 'id' | 'keys' | 'seq'>): void {
    source.newestId = id;
    source.read++;
    if (this.findsGaps && seq !== undefined)
      this.#lose((source.tally ??= new HeardTally()).hear(keys, seq), DROPPED);
  }

  #isMeant({ group: senders, notFor, onlyFor }: EventMessage): boolean {
    const { group } = this.link;
    if (onlyFor !== undefined) return onlyFor === group;
    return group === undefined || (group !== senders && !notFor?.includes(group));
  }

  #sourceOf(address: string): Source {
    return this.#sources.obtain(address, newSource);
  }

  #frozen(keys: readonly string[]): readonly string[] {
    if (keys.length > 1) return Object.freeze([...new Set(keys)]);
    return this.#addresses.obtain(keys[0] as string, addressOf);
  }

  #post(sender: Sender, message: EventMessage, payload: unknown, isAwaited: boolean): void {
    const { port, bridgedBus } = this.link;
    const { keys } = sender;
    const arrival = isAwaited ? this.#openRequest(sender, message) : this.#follow(message);
    this.#running++;
    this.pulse.start();
    bridgedBus.arriving = { message, keys, by: this };
    try {
      this.#queued.set(port.post(keys, payload, arrival), sender);
    } catch (error) {
      bridgedBus.arriving = undefined;
      this.#fail(sender, error);
      this.#onFinished();
      port.report(error);
    }
    bridgedBus.arriving = undefined;
  }

  /** A request that has settled is still a request, which nothing may hold or retain. */
  #follow({ wants }: EventMessage): Arrival {
    if (wants !== 'none') return new Arrival(this.#onFinished);
    const request = new AwaitedArrival(this.link.port, this.#onFinished, wants, () => {});
    request.end();
    return request;
  }

  #openRequest(sender: Sender, { wants }: EventMessage): AwaitedArrival {
    const name = `${sender.to}:${sender.id}`;
    const request: AwaitedArrival = new AwaitedArrival(this.link.port, this.#onFinished, wants, (receipt) => {
      const { peers, bridgedBus, label } = this.link;
      const refusal =
        receipt.type === 'unheard' && (receipt.refusal ?? bridgedBus.absences.explain(sender.keys, label));
      if (receipt.type === 'taken') peers.planRound();
      this.replies.tell(sender, refusal ? { type: 'unheard', refusal } : receipt);
    });
    sender.request = request;
    request.whenOver(() => {
      this.#open.delete(name);
      if (!this.isBusy) this.onIdle?.();
    });
    if (this.#open.set(name, sender).size > MOST_OPEN_REQUESTS) {
      const [oldest] = this.#open.values();
      const cause = `A peer has ${MOST_OPEN_REQUESTS} newer requests unanswered. Give requests a timeout.`;
      this.#fail(oldest as Sender, new QuickListenerLimitError(cause));
    }
    return request;
  }

  #fail(sender: Sender, error: unknown): void {
    if (sender.request) this.replies.tell(sender, { type: 'failed', values: [error] });
    sender.request?.end();
  }

  /** The losses that are found together are reported together. */
  #lose(count: number, why: string): void {
    if (count === 0) return;
    const before = this.#losses.get(why);
    this.#losses.set(why, (before ?? 0) + count);
    if (before !== undefined) return;
    soon(() => {
      const error = lost(this.link.label, this.#losses.get(why) as number, why);
      this.#losses.delete(why);
      this.link.port.report(error);
    });
  }

  readonly #onFinished = (): void => {
    this.#running--;
    this.pulse.check();
    if (!this.isBusy) this.onIdle?.();
  };
}

function payloadOf(type: EventMessage['type'], body: Body | undefined): unknown {
  if (type === 'done') return QuickListenerData.done();
  const value = unpack(body as Body);
  if (type === 'error') return QuickListenerData.error(value);
  return value instanceof Error ? QuickListenerData(value) : value;
}
