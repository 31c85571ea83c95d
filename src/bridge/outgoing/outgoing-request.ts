import type { Keys } from '../../bus/api/event.js';
import type { Waiters, Turn } from '../../bus/port.js';
import { unanswered, type Ending } from '../faults.js';
import { PROBES_A_TIMEOUT, type Peer } from '../peers/peers.js';
import type { EventMessage } from '../wire/frame.js';
import type { Wiring } from '../wiring.js';

/** On a shared medium, how long a peer whose greeting is still on its way has to speak up. */
export const STRANGER_GRACE = 500;

/** A broadcast of this bus whose response is awaited, from its turn until the link can do no more for it. */
export class OutgoingRequest {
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
  /** The grace passes in halves, so that after a stall on this side the link reads what has come. */
  #halvesOfGrace = 0;
  #cancelTimer: (() => void) | undefined;

  constructor(
    readonly turn: Turn,
    readonly asker: Waiters,
    private readonly link: Pick<
      Wiring,
      | 'after'
      | 'peers'
      | 'rollCall'
      | 'isPaired'
      | 'latecomers'
      | 'absentGroups'
      | 'outward'
      | 'label'
      | 'group'
    >,
    private readonly onOver: (request: OutgoingRequest) => void,
  ) {
    const responses = asker.delivery?.completion?.gathering?.reservePlace();
    this.#gathered = responses && { responses, from: new Set() };
    // The link stands in the request as a callback that has not finished.
    asker.delivery?.hold();
    asker.watch(() => {
      if (!asker.isWaiting()) this.#end();
    });
  }

  /** The part of its address that leaves by the link. */
  get keys(): Keys {
    return this.link.outward.narrow(this.turn.event.keys) as Keys;
  }

  get wants(): EventMessage['wants'] {
    if (this.#gathered) return 'all';
    return this.asker.caller ? undefined : 'any';
  }

  /** `doubt` is set if it may also reach a peer that is not waited for. */
  markSent(peers: readonly Peer[], doubt: string | undefined): void {
    this.#silentLoss = doubt && !this.#gathered ? { reason: doubt } : undefined;
    this.isSent = true;
    this.askAfresh(peers);
  }

  /** A copy has just left, so the time that these peers and any strangers have starts now. */
  askAfresh(peers: readonly Peer[]): void {
    this.#stopTimer();
    this.#rounds = 0;
    this.#halvesOfGrace = this.link.isPaired || this.#gathered ? 0 : 2;
    for (const peer of peers) this.ask(peer);
  }

  /** The peer of a paired port has left it unread. `ending` is its fate if no other peer comes. */
  recall(ending: Ending | undefined): void {
    this.isSent = false;
    this.asked.clear();
    this.#silentLoss = this.#gathered ? undefined : ending;
  }

  /** Gives it up unless it is sent within this time. */
  holdFor(milliseconds: number, withdraw: () => void): void {
    this.#cancelTimer = this.link.after(milliseconds, () => {
      withdraw();
      this.#conclude(this.#silentLoss);
    });
  }

  ask(peer: Peer): void {
    if (peer.group !== undefined && this.#heardGroups?.has(peer.group)) return;
    this.asked.set(peer.address, peer);
    this.link.peers.expect(peer.address);
  }

  isAsking(group: string): boolean {
    for (const peer of this.asked.values()) if (peer.group === group) return true;
    return false;
  }

  /** A peer has said something of it, and so the rest of its group will not. */
  hearFrom(address: string): void {
    const group = this.link.peers.get(address)?.group;
    this.#hasReachedPeer = true;
    this.asked.delete(address);
    this.takers?.delete(address);
    if (group === undefined) return;
    (this.#heardGroups ??= new Set()).add(group);
    this.#excuse((peer) => peer.group === group);
  }

  /** A peer has said why it reached no listener there. */
  markRefused(refusal: string): void {
    const { delivery } = this.asker;
    if (delivery)
      delivery.root.refusal ??= { text: `A peer of the bridge over ${this.link.label} says: ${refusal}` };
  }

  markTaken(address: string): void {
    (this.takers ??= new Set()).add(address);
    this.link.peers.expect(address);
  }

  /** Takes all of one peer's responses, for a `requestAll`. A peer of release 0.1.0 sends single ones, and its first counts. */
  gather(address: string, values: readonly unknown[], isError = false): void {
    const gathered = this.#gathered;
    if (!gathered || gathered.from.has(address)) return;
    gathered.from.add(address);
    if (isError) this.#count(values);
    else for (const value of values) gathered.responses.push(value);
  }

  /** A peer's listeners have all failed. The caller should not wait long for peers that have said nothing. */
  markFailed(address: string, errors: readonly unknown[]): void {
    this.#gathered?.from.add(address);
    this.#count(errors);
    this.#excuse((peer) => this.link.peers.get(peer.address)?.idle === true);
    for (const other of this.asked.keys()) this.link.peers.hurry(other);
  }

  losePeer(address: string, peer: Peer | undefined, ending: Ending): void {
    const group = peer?.draining ? undefined : peer?.group;
    const wasAsked = this.asked.delete(address);
    if (this.takers?.delete(address)) this.#count([this.unanswered(ending)]);
    else if (group !== undefined && this.isAsking(group))
      (this.#doubtfulGroups ??= new Map()).set(group, ending);
    else if (wasAsked && !(this.#gathered && peer?.idle)) this.#silentLoss ??= ending;
    this.#giveUpOnGroups();
    this.endIfHopeless();
  }

  onRound(): void {
    this.#rounds++;
    this.#giveUpOnGroups();
    this.endIfHopeless();
  }

  /** Some peers will never get it. Those that did can still answer. */
  markMissed(error: unknown): void {
    this.#count([error]);
  }

  /** Its error when a peer or the link is lost. */
  unanswered(ending: Ending): Error {
    return unanswered(this.wants, this.turn.event.keys, ending, this.isSent);
  }

  fail(error: unknown): void {
    this.#count([error]);
    this.#end();
  }

  endIfHopeless(): void {
    if (this.#isOver || !this.isSent || this.asked.size > 0 || this.takers?.size) return;
    const { isPaired, rollCall, latecomers, absentGroups, after } = this.link;
    if (absentGroups.keeps(this.turn.event.id)) return;
    if (this.#hasFailure) return this.#end();
    if (this.#halvesOfGrace > 0 && !(this.#silentLoss && this.#rounds > 0)) {
      this.#cancelTimer ??= after(STRANGER_GRACE / 2, () => {
        this.#cancelTimer = undefined;
        this.#halvesOfGrace--;
        this.endIfHopeless();
      });
    } else if (isPaired || (rollCall.isSure && !latecomers.isAnyOn(this.keys))) {
      const [doubt] = this.#doubtfulGroups?.values() ?? [];
      this.#conclude(this.#silentLoss ?? doubt);
    }
  }

  #conclude(loss: Ending | undefined): void {
    if (loss) return this.fail(this.unanswered(loss));
    const isToldSo = this.#gathered ? this.#gathered.from.size === 0 : this.wants === undefined;
    const { delivery, isWaiting } = this.asker;
    const { peers, group, label } = this.link;
    this.isUnheard = isToldSo && isWaiting();
    // A peer that has come since would otherwise be blamed for having no listener.
    if (this.isUnheard && delivery && !this.#hasReachedPeer && peers.on(this.keys, group).length > 0)
      delivery.root.refusal ??= {
        text: `No peer was there to take it when it left by the bridge over ${label}`,
      };
    this.#end();
  }

  #stopTimer(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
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
    const { peers } = this.link;
    const passed = new Set(Array.from(this.asked.values(), ({ group }) => group));
    for (const { address, group } of this.asked.values()) {
      if ((peers.get(address)?.readUpTo ?? -1) < this.turn.event.id) passed.delete(group);
    }
    for (const group of passed) {
      if (group === undefined) continue;
      this.#silentLoss ??= this.#doubtfulGroups?.get(group) ?? {
        reason: `no member of the group "${group}" took it within peerTimeout`,
      };
      this.#excuse((peer) => peer.group === group);
    }
  }

  #count(errors: readonly unknown[]): void {
    const { delivery } = this.asker;
    this.#hasFailure ||= errors.length > 0;
    if (this.#isOver || !delivery) return;
    for (const error of errors) {
      delivery.record('called');
      // It has been reported where it happened, or it is no fault unless it makes the request reject.
      delivery.fail(error, this.turn.event, true);
    }
  }

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#stopTimer();
    this.onOver(this);
    this.asker.delivery?.release();
  }
}
