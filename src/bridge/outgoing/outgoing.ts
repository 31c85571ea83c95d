import { QuickListenerData } from '../../bus/api/data.js';
import { badInput } from '../../bus/api/describe.js';
import type { BusEvent, Keys } from '../../bus/api/event.js';
import type { Waiters, Turn } from '../../bus/port.js';
import { lost, notKept, unsendable, type Ending } from '../faults.js';
import { skip } from './latecomers.js';
import type { Errand } from './outbox.js';
import { OutgoingRequest } from './outgoing-request.js';
import { reaches, type Peer } from '../peers/peers.js';
import { RecentMap } from '../recent-map.js';
import { SentTally } from '../tally.js';
import { unpack, type Body } from '../wire/body.js';
import type { Account, Departure, EventMessage, Provenance, Reply } from '../wire/frame.js';
import type { Wiring } from '../wiring.js';

/** A response that nobody awaited at the time needs its broadcast, so the latest are kept: so many, or so large. */
const MOST_REMEMBERED = 1_000;
const MOST_REMEMBERED_BYTES = 16_000_000;
const MOST_ABANDONED = 10_000;

/** A broadcast between its call and its turn. */
type Staged = { message: EventMessage; bytes: number } | { message?: undefined; cause: unknown };

type Answerable = Pick<Turn, 'event' | 'respond'> & Provenance;

/** A broadcast that has had its turn. */
export interface Parcel extends Errand, Answerable, Pick<Turn, 'context'> {
  readonly message: EventMessage;
  readonly bytes: number;
}

/** The others are requests, whose callers learn what became of them. */
export const countBroadcasts = (parcels: readonly Parcel[]): number =>
  parcels.filter(({ isUnwatched }) => isUnwatched).length;

/** What leaves the bus by one link, and the replies that come back. */
export class Outgoing {
  readonly tally = new SentTally();
  /** The id of the latest request that was given up as heard by nobody. */
  lastUnheard: number | undefined;
  readonly #staged = new Map<number, Staged>();
  readonly #requests = new Map<number, OutgoingRequest>();
  readonly #asked = new WeakMap<OutgoingRequest, Answerable>();
  /** For a paired port they are whole parcels, since its peer may close before it has read them. */
  readonly #remembered = new RecentMap<number, Answerable>(MOST_REMEMBERED);
  /** The latest requests whose callers went away, for the peers that say late that they took them. */
  readonly #abandoned = new RecentMap<number, { why?: Departure }>(MOST_ABANDONED);
  /** The id of the latest broadcast to be staged, until it has had its turn. */
  #lastStaged: number | undefined;
  #sentToPartner = 0;
  /** Set while a paired port has lost its peer: when that happened. */
  #desertedAt: number | undefined;

  constructor(
    private readonly link: Wiring,
    private readonly onWithdrawn: () => void,
  ) {}

  /** Whether a broadcast has yet to have its turn, and so to count toward any bound. */
  get isStaging(): boolean {
    return this.#lastStaged !== undefined;
  }

  passTurn({ id }: BusEvent): void {
    if (id === this.#lastStaged) this.#lastStaged = undefined;
  }

  setDeserted(isDeserted: boolean): void {
    this.#desertedAt = isDeserted ? (this.#desertedAt ?? this.link.port.clock.now?.() ?? 0) : undefined;
  }

  /** Copies the payload now. It is sent at its turn, when it is known whether a response is awaited. */
  stage(event: BusEvent, relayed: EventMessage | undefined): void {
    const { outward, bridgedBus, sharesDone, pack, group } = this.link;
    const { type, id } = event;
    const keys = outward.narrow(event.keys);
    if (keys === undefined || (type === 'done' && !sharesDone)) return;
    if (type !== 'done') this.#lastStaged = id;
    const origin = relayed?.origin ?? bridgedBus.address;
    const originId = relayed?.originId ?? id;
    try {
      const packed = type === 'done' ? undefined : pack(type === 'data' ? event.data : event.error);
      const message: EventMessage = { type, id, origin, originId, keys, body: packed?.body };
      if (group !== undefined) message.group = group;
      this.#staged.set(id, { message, bytes: packed?.bytes ?? 0 });
    } catch (cause) {
      this.#staged.set(id, { cause });
    }
  }

  /** Tells whether the link took the event. One that it refuses counts, since that is reported. */
  depart(turn: Turn, findAsker?: () => Waiters | undefined): boolean {
    const { event, respond } = turn;
    const staged = this.#staged.get(event.id);
    if (!staged) return false;
    this.#staged.delete(event.id);
    this.passTurn(event);
    const { outbox, flow, isPaired, peers } = this.link;
    const { message } = staged;
    const caller = turn.completion?.caller;
    if (caller && !outbox.isOpen && (!caller.isWaiting || this.#timeToHold() <= 0)) return false;
    if (message && isPaired && outbox.isOpen && peers.partner?.draining !== true) {
      if (peers.partner?.filter.hasAny(message.keys) === false) return false;
    }
    const asker = findAsker?.();
    const request = asker && new OutgoingRequest(turn, asker, this.link, this.#forget);
    if (request) this.#requests.set(event.id, request);
    else if (caller && message) message.wants = 'none';
    // A stream with backpressure has read its item by now, and reads no more until there is room.
    const refusal = message ? !turn.completion?.hasBackpressure && flow.refusal : staged.cause;
    if (!message || refusal) this.#refuse(turn, refusal);
    else {
      const parcel: Parcel = {
        event,
        respond,
        context: turn.context,
        message,
        origin: message.origin,
        originId: message.originId,
        bytes: staged.bytes,
        isUnwatched: !caller,
        send: () => this.#send(parcel),
        onRefused: (cause) => this.#refuse(turn, cause),
      };
      if (request) this.#asked.set(request, parcel);
      this.#post(parcel, request);
    }
    return true;
  }

  takeReply(from: string, reply: Exclude<Reply, { type: 'cancel' | 'ruling' }>): void {
    const { id } = reply;
    const request = this.#requests.get(id);
    if (reply.type === 'response' || reply.type === 'responses') {
      const isError = reply.type === 'response' && reply.isError;
      const values = reply.type === 'response' ? [unpack(reply.body)] : listIn(reply.body, 'Its responses');
      request?.hearFrom(from);
      this.#respond((request && this.#asked.get(request)) ?? this.#remembered.get(id), values, isError);
      request?.gather(from, values, isError);
    } else if (reply.type === 'failed') {
      const errors = listIn(reply.body, 'Its errors');
      request?.hearFrom(from);
      request?.markFailed(from, errors);
    } else if (reply.type === 'claim') {
      const isGranted = request !== undefined || (id > (this.lastUnheard ?? -1) && !this.#abandoned.get(id));
      request?.hearFrom(from);
      request?.markTaken(from);
      this.link.signal({ type: 'ruling', to: from, id, isGranted });
    } else {
      request?.hearFrom(from);
      if (reply.type === 'taken' && request) request.markTaken(from);
      else if (reply.type === 'taken') this.#cancel(from, id);
      else if (reply.refusal) request?.markRefused(reply.refusal);
    }
    request?.endIfHopeless();
  }

  /** Gives the peers that owe a response. */
  *onRound(): Iterable<string> {
    for (const request of this.#requests.values()) {
      if (request.isSent) request.onRound();
      yield* request.asked.keys();
      yield* request.takers ?? [];
    }
  }

  /** The callers of the requests that are under way or held. */
  callers(): NonNullable<Waiters['caller']>[] {
    return [...this.#requests.values()].flatMap(({ asker: { caller } }) =>
      caller?.isWaiting ? [caller] : [],
    );
  }

  review(): void {
    for (const request of this.#requests.values()) request.endIfHopeless();
  }

  losePeer(address: string, peer: Peer | undefined, ending: Ending): void {
    if (peer && this.link.isPaired) this.#sentToPartner = 0;
    for (const request of this.#requests.values()) request.losePeer(address, peer, ending);
  }

  /** A peer that was there before this link has what was sent before the two met. */
  askElder(peer: Peer): void {
    for (const request of this.#requests.values()) {
      if (request.isSent && reaches(peer, request.keys, this.link.group)) request.ask(peer);
    }
  }

  /** A member that has just been met may have what was sent to its group, and may be the only one left to read past it. */
  askMember(peer: Peer, group: string): void {
    for (const request of this.#requests.values()) {
      if (request.isAsking(group) && reaches(peer, request.keys, this.link.group)) request.ask(peer);
    }
  }

  /** Hands a peer that is back late from an outage what was sent without it, less the requests that are over. */
  catchUp(peer: Peer): void {
    const to = peer.address;
    for (const item of this.link.latecomers.keptFor(peer)) {
      if (!('message' in item)) this.link.signal({ ...item, to });
      else if (this.#isOver(item)) this.link.signal({ ...skip(item), to });
      else this.#sendAgain(item, { to })?.ask(peer);
    }
  }

  /** Sends a group what it was told to skip. The server picks the member, so one that drains is spared. */
  handOver(group: string, parcels: readonly Parcel[]): void {
    const members = [...this.link.peers.members()].filter((member) => member.group === group);
    for (const parcel of parcels) {
      if (this.#isOver(parcel)) continue;
      const request = this.#sendAgain(parcel, { notFor: undefined, onlyFor: group });
      request?.askAfresh(members.filter(({ filter }) => filter.hasAny(parcel.message.keys)));
    }
  }

  /** A draining peer has had its say on every request that it took. */
  excusePeer(address: string): void {
    for (const request of this.#requests.values()) if (request.asked.delete(address)) request.endIfHopeless();
  }

  /** The peer of a paired port reads no more. What it left unread goes back for its successor. */
  takeBack({ read }: Account, ending?: Ending): void {
    const { address, outbox, port, label } = this.link;
    const unread = read ? this.#sentToPartner - (read[0] === address ? read[1] : 0) : 0;
    this.#sentToPartner = 0;
    if (unread <= 0) return;
    const parcels = (this.#remembered.values() as Parcel[]).slice(-unread);
    const missing = outbox.isOpen ? unread : unread - parcels.length;
    for (const parcel of outbox.isOpen ? [] : parcels) {
      const request = this.#requests.get(parcel.message.id);
      // Sending it again must make it the latest, in case the successor leaves it unread too.
      this.#remembered.delete(parcel.message.id);
      request?.recall(ending);
      if (!this.#isOver(parcel)) this.#post(parcel, request);
    }
    if (missing > 0) port.report(lost(label, missing, 'the peer closed its bridge before it had read them'));
  }

  /** Fails the requests that have left and that no peer has taken, among those on the keys concerned. */
  refuse(error: unknown, concerns: (keys: Keys) => boolean): void {
    for (const request of this.#requests.values()) {
      if (request.isSent && !request.takers && concerns(request.keys)) request.fail(error);
    }
  }

  /** Fails the requests that have left. Those that are held can still be sent. */
  interrupt(ending: Ending): void {
    for (const request of this.#requests.values()) if (request.isSent) this.#giveUp(request, ending);
  }

  close(ending: Ending): void {
    this.#staged.clear();
    this.#remembered.clear();
    for (const request of this.#requests.values()) this.#giveUp(request, ending);
  }

  #respond(answerable: Answerable | undefined, values: readonly unknown[], isError: boolean): void {
    if (!answerable) return;
    for (const value of values) {
      this.link.note(answerable.event, 'answered', answerable);
      answerable.respond(isError ? QuickListenerData.error(value) : QuickListenerData(value));
    }
  }

  #giveUp(request: OutgoingRequest, ending: Ending): void {
    request.takers = undefined;
    request.fail(request.unanswered(ending));
  }

  /** How long a request may yet wait for a successor to a paired port's peer, since there may never be one. */
  #timeToHold(): number {
    const { port, patience } = this.link;
    return this.#desertedAt === undefined
      ? Infinity
      : this.#desertedAt + patience - (port.clock.now?.() ?? 0);
  }

  #post(parcel: Parcel, request: OutgoingRequest | undefined): void {
    const withdraw = this.link.outbox.add(parcel);
    if (!withdraw || !request?.asker.caller) return;
    request.asker.caller.whenOver(withdraw);
    request.holdFor(this.#timeToHold(), withdraw);
  }

  /** Whether it is a request that the link can do no more for. */
  #isOver({ message, isUnwatched }: Parcel): boolean {
    return !isUnwatched && !this.#requests.has(message.id);
  }

  /** Gives the request that it is, if any. */
  #sendAgain({ message, bytes }: Parcel, changes: Partial<EventMessage>): OutgoingRequest | undefined {
    const request = this.#requests.get(message.id);
    this.link.signal({ ...message, ...changes, awaited: request !== undefined }, 'alone');
    this.link.flow.add(bytes);
    return request;
  }

  #send(parcel: Parcel): void {
    const { peers, isPaired, group, flow, rollCall, latecomers, absentGroups } = this.link;
    const { message, bytes, event, respond } = parcel;
    const { keys, id, origin, originId } = message;
    const request = this.#requests.get(id);
    const absent = absentGroups.on(keys);
    if (absent) message.notFor = absent;
    const audience = request || isPaired ? peers.on(keys, group) : undefined;
    if (request && audience) {
      message.awaited = true;
      if (request.wants) message.wants = request.wants;
      request.markSent(audience, this.link.isBroker ? peers.doubtOn(keys, group) : undefined);
    } else if (message.awaited) message.awaited = false;
    if (!isPaired) {
      const entry = this.tally.entryFor(keys);
      message.seq = entry[1] + 1;
      this.link.send(message, rollCall.isSure && !absent ? peers.packingFor(keys) : 'alone');
      entry[1]++;
      this.tally.lastId = id;
      if (absent || latecomers.isAnyOn(keys)) this.#keepForAbsent(parcel, absent, request);
    } else if (audience?.[0]) {
      // The successor of a peer that says what it has read must skip the rest, since that is sent again.
      message.to = audience[0].revision === undefined ? undefined : audience[0].address;
      this.link.send(message);
      this.#sentToPartner++;
    } else return this.#strand(parcel, request);
    const weight = Math.max(1, (bytes * MOST_REMEMBERED) / MOST_REMEMBERED_BYTES);
    this.#remembered.set(id, isPaired ? parcel : { event, respond, origin, originId }, weight);
    this.link.note(event, 'sent', message);
    flow.add(bytes);
    request?.endIfHopeless();
  }

  /** A request is kept only until it settles. */
  #keepForAbsent(
    parcel: Parcel,
    groups: readonly string[] | undefined,
    request: OutgoingRequest | undefined,
  ): void {
    const { latecomers, absentGroups, port, label } = this.link;
    const withdraw = (): void => {
      latecomers.withdraw(parcel);
      absentGroups.withdraw(parcel);
      // A `waitForResponse` that is tied to it may outlast the caller.
      request?.endIfHopeless();
      this.onWithdrawn();
    };
    const isMissed = latecomers.isAnyOn(parcel.message.keys) && !latecomers.keep(parcel);
    if (this.#isOver(parcel)) return withdraw();
    const refusal = groups && absentGroups.keep(parcel, groups);
    request?.asker.caller?.whenOver(withdraw);
    // A peer reports its own gaps, but a caller must not take its silence for an answer.
    if (isMissed && !refusal) request?.markMissed(notKept(label));
    if (!refusal) return;
    request?.markMissed(refusal);
    parcel.context.runInAsyncScope(() => port.report(refusal, { ...parcel.event }));
  }

  /** A paired port has no peer for it. That is a loss if the peer has left, and not if it bridges other keys. */
  #strand({ isUnwatched }: Parcel, request: OutgoingRequest | undefined): void {
    const { peers, port, label } = this.link;
    request?.endIfHopeless();
    if (isUnwatched && (peers.partner?.draining ?? !peers.partner)) {
      port.report(lost(label, 1, 'both ends were closing their bridges'));
    }
  }

  #refuse({ event, context, completion }: Turn, cause: unknown): void {
    const error = unsendable(completion?.caller ? 'A request' : 'A broadcast', event.keys, cause);
    this.#requests.get(event.id)?.fail(error);
    context.runInAsyncScope(() => this.link.port.report(error, { ...event }));
  }

  #cancel(to: string, id: number): void {
    this.link.signal({ type: 'cancel', to, id, ...(this.#abandoned.get(id) ?? { why: 'settled' }) });
  }

  readonly #forget = ({ turn, asker, takers, isUnheard }: OutgoingRequest): void => {
    const { id } = turn.event;
    if (isUnheard) this.lastUnheard = Math.max(id, this.lastUnheard ?? id);
    this.#requests.delete(id);
    if (asker.caller?.departure)
      this.#abandoned.set(id, asker.caller.departure.type === 'timeout' ? { why: 'timeout' } : {});
    for (const address of takers ?? []) this.#cancel(address, id);
  };
}

function listIn(body: Body, name: string): unknown[] {
  const list = unpack(body);
  if (!Array.isArray(list)) throw badInput(name, 'a list', list);
  return list;
}
