import { QuickListenerData } from '../../bus/api/data.js';
import type { BusEvent } from '../../bus/api/event.js';
import { traceHeaders } from '../../bus/api/tracing.js';
import type { Caller, Turn, Waiters } from '../../bus/port.js';
import type { LinkAndPeers, Peer } from '../peers/peers.js';
import { unsendable, type Ending } from '../support/errors.js';
import { RecentMap } from '../support/recent-map.js';
import { unpack, unpackList } from '../wire/body.js';
import type { Cancellation, EventMessage, Reply } from '../wire/frame.js';
import type { Outbox, OutgoingEvent } from './outbox.js';
import { OutgoingRequest, type RequestOwner } from './outgoing-request.js';
import type { UnreadBytes } from './unread-bytes.js';

/** A response that nobody awaited at the time needs its broadcast, so the latest are kept: so many, or so large. */
const MOST_RECENT = 1_000;
const MOST_RECENT_BYTES = 16_000_000;
const MOST_ABANDONED = 10_000;

export interface OutgoingParts extends LinkAndPeers {
  readonly outbox: Outbox;
  readonly unread: UnreadBytes;
}

/** A broadcast as it was copied inside its call. It has `failure` if that could not be done. */
interface Copy {
  readonly message: EventMessage;
  bytes: number;
  failure?: { cause: unknown };
}

/** What leaves the bus by one link, and the replies that come back. A subclass knows how its transport sends. */
export abstract class Outgoing<Parts extends OutgoingParts = OutgoingParts> implements RequestOwner {
  /** The id of the latest request that was given up as heard by nobody. */
  lastUnheard: number | undefined;
  /** These three go by the id on the wire. */
  protected readonly requests = new Map<number, OutgoingRequest>();
  protected readonly recent = new RecentMap<number, OutgoingEvent>(MOST_RECENT);
  /** The latest requests whose callers went away, for the peers that say late that they took them. */
  readonly #abandoned = new RecentMap<number, Pick<Cancellation, 'why'>>(MOST_ABANDONED);
  /** This goes by the event's id on the bus. */
  readonly #copies = new Map<number, Copy>();
  #newestEventId = 0;
  #lastId = 0;

  constructor(protected readonly parts: Parts) {}

  /** Hands an event to the transport, and tells whether it left. */
  protected abstract transmit(sent: OutgoingEvent, request: OutgoingRequest | undefined): boolean;
  /** Whether a peer may want the event, where the link can know that. */
  protected isWanted?(message: EventMessage, isRequest: boolean): boolean;

  /** Copies the payload now. It is sent when the bus delivers it, since a policy may hold or refuse it until then. */
  copy(event: BusEvent, relayed: EventMessage | undefined): void {
    const { keysOut, bridgedBus, shareDone, pack, group, openTelemetry } = this.parts.link;
    const { type } = event;
    const keys = keysOut.narrow(event.keys);
    if (keys === undefined || (type === 'done' && !shareDone)) return;
    const origin = relayed?.origin ?? bridgedBus.address;
    const message: EventMessage = {
      type,
      id: 0,
      origin,
      originId: relayed?.originId ?? 0,
      keys,
      body: undefined,
    };
    const copy: Copy = { message, bytes: 0 };
    if (group !== undefined) message.group = group;
    if (relayed?.late) message.late = true;
    this.#copies.set(event.id, copy);
    if (type === 'done') return;
    try {
      ({ body: message.body, bytes: copy.bytes } = pack(type === 'data' ? event.data : event.error));
      if (openTelemetry) message.trace = traceHeaders(openTelemetry);
    } catch (cause) {
      copy.failure = { cause };
    }
  }

  /** The bus is through with an event. If its copy is still here, a policy has refused it. */
  discardCopy({ id }: BusEvent): void {
    this.#copies.delete(id);
  }

  /** Tells whether the link took the event. One that it refuses counts, since that is reported. */
  take(turn: Turn, findWaiters?: () => Waiters | undefined): boolean {
    const { event, respond, context, completion } = turn;
    const copy = this.#copies.get(event.id);
    if (!copy) return false;
    this.discardCopy(event);
    const { message, bytes, failure } = copy;
    const { outbox, unread } = this.parts;
    const caller = completion?.caller;
    if (caller && (caller.departure || !(caller.isWaiting || outbox.isOpen))) return false;
    if (this.isWanted?.(message, caller !== undefined) === false) return false;
    this.#number(event, message);
    const sent: OutgoingEvent = {
      event,
      respond,
      context,
      message,
      bytes,
      isBroadcast: !caller,
      send: () => this.#send(sent),
      onRefused: (cause) => this.#refuse(sent, cause),
    };
    const waiters = findWaiters?.();
    const request = waiters && new OutgoingRequest(sent, waiters, this.parts, this);
    if (request) this.requests.set(message.id, request);
    else if (caller) message.wants = 'none';
    // A stream with backpressure has read its item by now, and reads no more until there is room.
    const overflow = !completion?.hasBackpressure && unread.refusal;
    if (failure || overflow) this.#refuse(sent, failure ? failure.cause : overflow);
    else this.post(sent, request);
    return true;
  }

  takeReply(from: string, reply: Exclude<Reply, { type: 'cancel' | 'ruling' }>): void {
    const { id } = reply;
    const request = this.requests.get(id);
    // A malformed body throws before anything has changed.
    const values = !('body' in reply)
      ? []
      : reply.type === 'response'
        ? [unpack(reply.body)]
        : unpackList(reply.body);
    request?.hearFrom(from);
    if (reply.type === 'response' || reply.type === 'responses')
      this.#respond(from, id, values, reply.type === 'response' && reply.isError);
    else if (reply.type === 'failed') request?.markFailed(from, values);
    else if (reply.type === 'unheard') request?.markUnheard(reply);
    else if (request) request.markTaken(from);
    else if (reply.type === 'taken') this.#cancel(from, id);
    if (reply.type === 'claim') {
      const isGranted = request !== undefined || (id > (this.lastUnheard ?? -1) && !this.#abandoned.get(id));
      this.parts.link.sendNow({ type: 'ruling', to: from, id, isGranted });
    }
    request?.endIfUnanswerable();
  }

  /** The callers of the requests that are under way or held. */
  callers(): Caller[] {
    const callers = [...this.requests.values()].flatMap(({ waiters }) => waiters.caller ?? []);
    return callers.filter(({ isWaiting }) => isWaiting);
  }

  losePeer(address: string, peer: Peer | undefined, ending: Ending): void {
    for (const request of this.requests.values()) request.losePeer(address, peer, ending);
  }

  /** A draining peer has had its say on every request that it took. */
  excusePeer(address: string): void {
    for (const request of this.requests.values())
      if (request.asked.delete(address)) request.endIfUnanswerable();
  }

  /** Fails the requests that have left. Those that are held can still be sent. */
  interrupt(ending: Ending): void {
    for (const request of this.requests.values()) if (request.isSent) request.giveUp(ending);
  }

  close(ending: Ending): void {
    this.#copies.clear();
    this.recent.clear();
    for (const request of this.requests.values()) request.giveUp(ending);
  }

  onRequestOver({ id, waiters, takers, isUnheard }: OutgoingRequest): void {
    const departure = waiters.caller?.departure;
    if (isUnheard) this.lastUnheard = Math.max(id, this.lastUnheard ?? id);
    this.requests.delete(id);
    if (departure) this.#abandoned.set(id, departure.type === 'timeout' ? { why: 'timeout' } : {});
    for (const address of takers ?? []) this.#cancel(address, id);
  }

  /** Sends an event, or holds it for as long as its caller waits. If it is held, returns its withdrawal. */
  protected post(sent: OutgoingEvent, request: OutgoingRequest | undefined): (() => void) | undefined {
    const withdraw = this.parts.outbox.add(sent);
    if (withdraw) request?.waiters.caller?.whenOver(withdraw);
    return withdraw;
  }

  /** Whether it is a request that the link can do no more for. */
  protected isOver({ message, isBroadcast }: OutgoingEvent): boolean {
    return !isBroadcast && !this.requests.has(message.id);
  }

  /** A peer drops an event whose numbers do not rise, so they are given in the order of leaving, which a policy can change. */
  #number(event: BusEvent, message: EventMessage): void {
    const { bridgedBus } = this.parts.link;
    message.id = ++this.#lastId;
    if (message.origin === bridgedBus.address) message.originId = bridgedBus.originIdOf(event);
    // A relay must keep the origin's number, by which a ring knows the event again.
    else if (event.id < this.#newestEventId) message.late = true;
    this.#newestEventId = Math.max(this.#newestEventId, event.id);
  }

  #send(sent: OutgoingEvent): void {
    const { message, bytes, event } = sent;
    const request = this.requests.get(message.id);
    if (request ?? message.awaited) message.awaited = request !== undefined;
    if (request?.wants) message.wants = request.wants;
    if (this.transmit(sent, request)) {
      this.recent.set(message.id, sent, Math.max(1, (bytes * MOST_RECENT) / MOST_RECENT_BYTES));
      this.parts.link.note(event, 'sent', message);
      this.parts.unread.add(bytes);
    }
    request?.endIfUnanswerable();
  }

  #respond(from: string, id: number, values: readonly unknown[], isError: boolean): void {
    const request = this.requests.get(id);
    const sent = request?.sent ?? this.recent.get(id);
    if (!sent) return;
    const respond = request?.gatherFrom(from) ?? sent.respond;
    for (const value of values) {
      this.parts.link.note(sent.event, 'answered', sent.message);
      respond(isError ? QuickListenerData.error(value) : QuickListenerData(value));
    }
  }

  #refuse({ event, context, message, isBroadcast }: OutgoingEvent, cause: unknown): void {
    const { link } = this.parts;
    const error = unsendable(link, isBroadcast ? 'A broadcast' : 'A request', event.keys, cause);
    this.requests.get(message.id)?.fail(error);
    context.runInAsyncScope(() => link.port.report(error, { ...event }));
  }

  #cancel(to: string, id: number): void {
    this.parts.link.sendNow({ type: 'cancel', to, id, ...(this.#abandoned.get(id) ?? { why: 'settled' }) });
  }
}
