import { explicitKind } from '../../bus/api/data.js';
import type { Keys } from '../../bus/api/event.js';
import type { Refusal, Waiters } from '../../bus/port.js';
import { PROBES_A_TIMEOUT, type LinkAndPeers, type Peer } from '../peers/peers.js';
import { callOf, unanswered, type Ending } from '../support/errors.js';
import { Timer } from '../support/timers.js';
import type { EventMessage, Unheard } from '../wire/frame.js';
import type { OutgoingEvent } from './outbox.js';

/** On a shared medium, how long a peer whose greeting is still on its way has to speak up. */
export const STRANGER_GRACE = 500;

/** What a request asks of the link's sending side. The optional members are for a shared medium. */
export interface RequestOwner {
  onRequestOver(request: OutgoingRequest): void;
  /** Whether a peer that the link has not met can get its events. */
  readonly mayHaveStrangers?: boolean;
  /** Whether a peer that takes these keys may be about to greet. */
  expectsPeerOn?(keys: Keys): boolean;
  keepsForGroup?(id: number): boolean;
}

/** A broadcast of this bus whose response is awaited, from when the link takes it until it can do no more for it. */
export class OutgoingRequest {
  readonly id: number;
  /** The part of its address that leaves by the link. */
  readonly keys: Keys;
  readonly wants: EventMessage['wants'];
  /** The peers that it may have reached, and that have not said so. Of a group's members it reaches one. */
  readonly asked = new Map<string, Peer>();
  /** The peers that have said that they took it, and may yet answer. */
  takers: Set<string> | undefined;
  isSent = false;
  /** Whether it ended because no peer was left to hear it. */
  isUnheard = false;
  /** For a `requestAll`: the link's place among the responses, and the peers that have had their say. */
  readonly #gathered: { responses: unknown[]; from: Set<string> } | undefined;
  #isOver = false;
  #hasFailure = false;
  #hasReachedPeer = false;
  /** The loss of a peer that it may never have reached. That is its error only if there is no other. */
  #silentLoss: Ending | undefined;
  /** The groups that lost a member while it was on its way to one. */
  #doubtfulGroups: Map<string, Ending> | undefined;
  #heardGroups: Set<string> | undefined;
  #rounds = 0;
  #waitsForStrangers = false;
  #timer: Timer | undefined;

  constructor(
    readonly sent: OutgoingEvent,
    readonly waiters: Waiters,
    private readonly parts: LinkAndPeers,
    private readonly owner: RequestOwner,
  ) {
    const responses = waiters.delivery?.completion?.gathering?.reservePlace();
    this.#gathered = responses && { responses, from: new Set() };
    ({ id: this.id, keys: this.keys } = sent.message);
    this.wants = responses ? 'all' : waiters.caller ? undefined : 'any';
    // The link stands in the request as a callback that has not finished.
    waiters.delivery?.hold();
    waiters.watch(() => waiters.isWaiting() || this.#end());
  }

  /** `doubt` is set if it may also reach a peer that is not waited for. */
  markSent(peers: readonly Peer[], doubt?: string): void {
    this.#silentLoss = doubt && !this.#gathered ? { reason: doubt } : undefined;
    this.isSent = true;
    this.askAfresh(peers);
  }

  /** A copy has just left, so the time that these peers and any strangers have starts now. */
  askAfresh(peers: readonly Peer[]): void {
    this.#timer?.stop();
    this.#rounds = 0;
    this.#waitsForStrangers = this.owner.mayHaveStrangers === true && !this.#gathered;
    for (const peer of peers) this.ask(peer);
  }

  /** The peer of a port has left it unread. `ending` is its fate if no other peer comes. */
  recall(ending: Ending | undefined): void {
    this.isSent = false;
    this.asked.clear();
    this.#silentLoss = this.#gathered ? undefined : ending;
  }

  /** Gives it up unless it is sent within this time. */
  holdFor(milliseconds: number, withdraw: () => void): void {
    (this.#timer ??= new Timer(this.parts.link.after)).start(milliseconds, () => {
      withdraw();
      this.#conclude(this.#silentLoss);
    });
  }

  ask(peer: Peer): void {
    if (peer.group !== undefined && this.#heardGroups?.has(peer.group)) return;
    this.asked.set(peer.address, peer);
    this.parts.peers.expect(peer.address);
  }

  isAsking(group: string): boolean {
    return [...this.asked.values()].some((peer) => peer.group === group);
  }

  /** A peer has said something of it, and so the rest of its group will not. */
  hearFrom(address: string): void {
    const group = this.parts.peers.known.get(address)?.group;
    this.#hasReachedPeer = true;
    this.asked.delete(address);
    this.takers?.delete(address);
    if (group === undefined) return;
    (this.#heardGroups ??= new Set()).add(group);
    this.#excuse((peer) => peer.group === group);
  }

  /** It reached no listener on a peer's bus, and the peer may have said why. */
  markUnheard({ refusal, policy, state, verdict }: Unheard): void {
    const text = `A peer of the bridge ${this.parts.link.label} says: ${refusal}`;
    if (refusal) this.#explain({ text, policy, state, verdict } as Refusal);
    // An open circuit breaker is meant to fail fast, so a refusal waits for strangers no more than a failure does.
    if (policy) this.#waitsForStrangers = false;
  }

  markTaken(address: string): void {
    (this.takers ??= new Set()).add(address);
    this.parts.peers.expect(address);
  }

  /** For a `requestAll`, gives the function that takes a peer's responses. Of release 0.1.0, only the first counts. */
  gatherFrom(address: string): ((response: unknown) => void) | undefined {
    const [gathered, { delivery }] = [this.#gathered, this.waiters];
    if (!gathered || !delivery || gathered.from.has(address)) return undefined;
    gathered.from.add(address);
    return (given) => {
      const response = this.parts.link.port.checkResponse(delivery.event.keys, given);
      const { type, value } = explicitKind(response) ?? { type: 'data', value: response };
      delivery.answer(response);
      if (type === 'error') this.addFailures([value]);
      else gathered.responses.push(value);
    };
  }

  /** A peer's listeners have all failed. The caller should not wait long for peers that have said nothing. */
  markFailed(address: string, errors: readonly unknown[]): void {
    const { peers } = this.parts;
    this.#gathered?.from.add(address);
    this.addFailures(errors);
    this.#excuse((peer) => peers.known.get(peer.address)?.idle === true);
    for (const other of this.asked.keys()) peers.hurry(other);
  }

  losePeer(address: string, peer: Peer | undefined, ending: Ending): void {
    const group = peer?.draining ? undefined : peer?.group;
    const wasAsked = this.asked.delete(address);
    if (this.takers?.delete(address)) this.addFailures([this.#unanswered(ending)]);
    else if (group !== undefined && this.isAsking(group))
      (this.#doubtfulGroups ??= new Map()).set(group, ending);
    else if (wasAsked && !(this.#gathered && peer?.idle)) this.#silentLoss ??= ending;
    this.#giveUpOnGroups();
    this.endIfUnanswerable();
  }

  onRound(): void {
    this.#rounds++;
    this.#giveUpOnGroups();
    this.endIfUnanswerable();
  }

  /** Counts each error as a listener that failed. Other peers can still answer. */
  addFailures(errors: readonly unknown[]): void {
    const { delivery } = this.waiters;
    this.#hasFailure ||= errors.length > 0;
    for (const error of this.#isOver ? [] : errors) {
      delivery?.recordCall();
      // It has been reported where it happened, or it is no fault unless it makes the request reject.
      delivery?.fail(error, this.sent.event, true);
    }
  }

  fail(error: unknown): void {
    this.addFailures([error]);
    this.#end();
  }

  /** The link is lost, so there is no peer to tell. */
  giveUp(ending: Ending): void {
    this.takers = undefined;
    this.fail(this.#unanswered(ending));
  }

  endIfUnanswerable(): void {
    if (this.#isOver || !this.isSent || this.asked.size > 0 || this.takers?.size) return;
    if (this.owner.keepsForGroup?.(this.id)) return;
    if (this.#hasFailure) return this.#end();
    if (this.#waitsForStrangers && !(this.#silentLoss && this.#rounds > 0)) {
      (this.#timer ??= new Timer(this.parts.link.after, 2)).start(STRANGER_GRACE, () => {
        this.#waitsForStrangers = false;
        this.endIfUnanswerable();
      });
    } else if (!this.owner.expectsPeerOn?.(this.keys)) {
      const [doubt] = this.#doubtfulGroups?.values() ?? [];
      this.#conclude(this.#silentLoss ?? doubt);
    }
  }

  #conclude(loss: Ending | undefined): void {
    if (loss) return this.fail(this.#unanswered(loss));
    const { peers, link } = this.parts;
    const isToldSo = this.#gathered ? this.#gathered.from.size === 0 : this.wants === undefined;
    this.isUnheard = isToldSo && this.waiters.isWaiting();
    // A peer that has come since would otherwise be blamed for having no listener.
    if (this.isUnheard && !this.#hasReachedPeer && peers.on(this.keys, link.group).length > 0)
      this.#explain({ text: `No peer was there to take it when it left by the bridge ${link.label}` });
    this.#end();
  }

  /** The first explanation stands, except that a policy's refusal outranks any other, since it changes the error's class. */
  #explain(refusal: Refusal): void {
    const root = this.waiters.delivery?.root;
    if (root && (!root.refusal || (refusal.policy && !root.refusal.policy))) root.refusal = refusal;
  }

  #unanswered(ending: Ending): Error {
    return unanswered(this.parts.link, callOf(this.wants, this.sent.event.keys), ending, this.isSent);
  }

  #excuse(isExcused: (peer: Peer) => boolean): void {
    for (const peer of this.asked.values()) {
      if (!isExcused(peer)) continue;
      this.asked.delete(peer.address);
      if (peer.group !== undefined) this.#doubtfulGroups?.delete(peer.group);
    }
  }

  /** If the members that it knows have all read past it, it went to one that is lost, or stuck and never met. */
  #giveUpOnGroups(): void {
    if (this.#rounds <= PROBES_A_TIMEOUT) return;
    const passed = new Set(Array.from(this.asked.values(), ({ group }) => group));
    for (const { address, group } of this.asked.values())
      if ((this.parts.peers.known.get(address)?.readUpTo ?? -1) < this.id) passed.delete(group);
    for (const group of passed) {
      if (group === undefined) continue;
      const reason = `no member of the group "${group}" took it within peerTimeout`;
      this.#silentLoss ??= this.#doubtfulGroups?.get(group) ?? { reason };
      this.#excuse((peer) => peer.group === group);
    }
  }

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#timer?.stop();
    this.owner.onRequestOver(this);
    this.waiters.delivery?.release();
  }
}
