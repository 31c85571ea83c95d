import type { Keys } from '../../bus/api/event.js';
import type { Discovery } from '../peers/discovery.js';
import { SentCounts } from '../peers/event-counts.js';
import { reaches, type Peer } from '../peers/peers.js';
import { notKept } from '../support/errors.js';
import type { EventMessage } from '../wire/frame.js';
import type { Outage } from './outage.js';
import type { OutgoingEvent } from './outbox.js';
import type { OutgoingRequest } from './outgoing-request.js';
import { Outgoing, type OutgoingParts } from './outgoing.js';

export interface SharedOutgoingParts extends OutgoingParts {
  readonly discovery: Discovery;
  readonly outage: Outage;
}

/** Sends to a medium with any number of peers. It numbers the events, and keeps them for peers that an outage delays. */
export class SharedOutgoing extends Outgoing<SharedOutgoingParts> {
  readonly sent = new SentCounts();
  readonly mayHaveStrangers = true;

  expectsPeerOn(keys: Keys): boolean {
    return !this.parts.discovery.isComplete || this.parts.outage.latePeers.isAnyOn(keys);
  }

  keepsForGroup(id: number): boolean {
    return this.parts.outage.lateGroups.kept.byId.has(id);
  }

  /** The link expects fewer peers than it did. */
  review(): void {
    for (const request of this.requests.values()) request.endIfUnanswerable();
    this.parts.link.onProgress();
  }

  /** Gives the peers that owe a response. */
  *onRound(): Iterable<string> {
    for (const request of this.requests.values()) {
      if (request.isSent) request.onRound();
      yield* request.asked.keys();
      yield* request.takers ?? [];
    }
  }

  /** A peer that was there before this link has what was sent before the two met. */
  askOlderPeer(peer: Peer): void {
    this.#askAlso(peer, ({ isSent }) => isSent);
  }

  /** A member that has just been met may have what was sent to its group, and may be the only one left to read past it. */
  askMember(peer: Peer, group: string): void {
    this.#askAlso(peer, (request) => request.isAsking(group));
  }

  /** Hands a peer that is back late from an outage what was sent without it, less the requests that are over. */
  catchUp(peer: Peer): void {
    const { link, outage } = this.parts;
    const to = peer.address;
    for (const item of outage.latePeers.keptFor(peer)) {
      const { id, keys, seq } = item.message;
      if ('event' in item && !this.isOver(item)) this.#sendAgain(item, { to })?.ask(peer);
      else link.sendNow({ type: 'cancel', id, keys, seq, to });
    }
  }

  /** Sends a group what it was told to skip. The server picks the member, so one that drains is spared. */
  handOver(group: string, events: readonly OutgoingEvent[]): void {
    const members = this.parts.peers.membersOf(group);
    for (const sent of events.filter((each) => !this.isOver(each))) {
      const request = this.#sendAgain(sent, { notFor: undefined, onlyFor: group });
      request?.askAfresh(members.filter(({ filter }) => filter.hasAny(sent.message.keys)));
    }
    this.review();
  }

  /** Fails the requests that have left and that no peer has taken, among those on the keys concerned. */
  refuse(error: unknown, concerns: (keys: Keys) => boolean): void {
    for (const request of this.requests.values())
      if (request.isSent && !request.takers && concerns(request.keys)) request.fail(error);
  }

  protected transmit(sent: OutgoingEvent, request: OutgoingRequest | undefined): boolean {
    const { link, peers, discovery, outage } = this.parts;
    const { message } = sent;
    const { keys } = message;
    const lateGroups = outage.lateGroups.on(keys);
    if (lateGroups) message.notFor = lateGroups;
    request?.markSent(peers.on(keys, link.group), peers.doubtOn(keys, link.group));
    const counter = this.sent.counterFor(keys);
    message.seq = counter.count + 1;
    link.line.send(message, discovery.isComplete && !lateGroups ? peers.packingFor(keys) : 'alone');
    counter.count++;
    this.sent.lastId = message.id;
    if (lateGroups || outage.latePeers.isAnyOn(keys)) this.#keep(sent, lateGroups, request);
    return true;
  }

  #askAlso(peer: Peer, mayHaveGot: (request: OutgoingRequest) => boolean): void {
    for (const request of this.requests.values())
      if (mayHaveGot(request) && reaches(peer, request.keys, this.parts.link.group)) request.ask(peer);
  }

  /** Gives the request that it is, if any. */
  #sendAgain({ message, bytes }: OutgoingEvent, changes: Partial<EventMessage>): OutgoingRequest | undefined {
    const request = this.requests.get(message.id);
    this.parts.link.sendNow({ ...message, ...changes, awaited: request !== undefined }, 'alone');
    this.parts.unread.add(bytes);
    return request;
  }

  /** Keeps an event for those who are late. A request is kept only until it settles. */
  #keep(sent: OutgoingEvent, groups?: readonly string[], request?: OutgoingRequest): void {
    const { port, label, onProgress } = this.parts.link;
    const { latePeers, lateGroups } = this.parts.outage;
    const withdraw = (): void => {
      latePeers.withdraw(sent);
      lateGroups.withdraw(sent);
      // A `waitForResponse` that is tied to it may outlast the caller.
      request?.endIfUnanswerable();
      onProgress();
    };
    const isMissed = latePeers.isAnyOn(sent.message.keys) && !latePeers.kept.add(sent);
    if (this.isOver(sent)) return withdraw();
    const refusal = groups && lateGroups.keep(sent, groups);
    request?.waiters.caller?.whenOver(withdraw);
    // A peer reports its own gaps, but a caller must not take its silence for an answer.
    if (refusal ?? isMissed) request?.addFailures([refusal ?? notKept(label)]);
    if (refusal) sent.context.runInAsyncScope(() => port.report(refusal, { ...sent.event }));
  }
}
