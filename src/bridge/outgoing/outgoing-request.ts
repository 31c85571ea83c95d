import type { Asker, Turn } from '../../bus/port.js';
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
  /** For a `requestAll`: the link's place among the responses, and the peers that have had their say. */
  readonly #gathered: { responses: unknown[]; from: Set<string> } | undefined;
  #isOver = false;
  #hasFailure = false;
  /** The loss of a peer that it may never have reached. That is its error only if there is no other. */
  #silentLoss: Ending | undefined;
  /** The groups that lost a member while it was on its way to one. */
  #doubtfulGroups: Map<string, Ending> | undefined;
  #heardGroups: Set<string> | undefined;
  #rounds = 0;
  #isGraceOver = true;
  #cancelGrace: (() => void) | undefined;

  constructor(
    readonly turn: Turn,
    readonly asker: Asker,
    private readonly link: Pick<Wiring, 'after' | 'peers' | 'rollCall' | 'isPaired'>,
    private readonly onOver: (request: OutgoingRequest) => void,
  ) {
    const responses = asker.completion?.gathering?.addSlot();
    this.#gathered = responses && { responses, from: new Set() };
    // The link stands in the request as a callback that has not finished.
    asker.completion?.hold();
    asker.watch(() => {
      if (!asker.isWaiting()) this.#end();
    });
  }

  get wants(): EventMessage['wants'] {
    if (this.#gathered) return 'all';
    return this.asker.caller ? undefined : 'any';
  }

  /** `doubt` is set if it may also reach a peer that is not waited for. */
  markSent(peers: readonly Peer[], doubt: string | undefined): void {
    if (doubt && !this.#gathered) this.#silentLoss = { reason: doubt };
    this.isSent = true;
    this.#isGraceOver = this.link.isPaired || this.#gathered !== undefined;
    for (const peer of peers) this.ask(peer);
  }

  ask(peer: Peer): void {
    if (peer.group !== undefined && this.#heardGroups?.has(peer.group)) return;
    this.asked.set(peer.address, peer);
    this.link.peers.expect(peer.address);
  }

  /** A peer has said something of it, and so the rest of its group will not. */
  hearFrom(address: string): void {
    const group = this.link.peers.get(address)?.group;
    this.asked.delete(address);
    this.takers?.delete(address);
    if (group === undefined) return;
    (this.#heardGroups ??= new Set()).add(group);
    this.#excuse((peer) => peer.group === group);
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
    if (this.takers?.delete(address)) this.#count([unanswered(this.turn.event.keys, ending)]);
    else if (group !== undefined && this.#isAsking(group))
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

  fail(error: unknown): void {
    this.#count([error]);
    this.#end();
  }

  endIfHopeless(): void {
    if (this.#isOver || !this.isSent || this.asked.size > 0 || this.takers?.size) return;
    if (this.#hasFailure) return this.#end();
    const { isPaired, rollCall, after } = this.link;
    if (!this.#isGraceOver && !(this.#silentLoss && this.#rounds > 0)) {
      this.#cancelGrace ??= after(STRANGER_GRACE, () => {
        this.#isGraceOver = true;
        this.endIfHopeless();
      });
    } else if (isPaired || rollCall.isSure) {
      const [doubt] = this.#doubtfulGroups?.values() ?? [];
      const loss = this.#silentLoss ?? doubt;
      if (loss) this.fail(unanswered(this.turn.event.keys, loss));
      else this.#end();
    }
  }

  #isAsking(group: string): boolean {
    for (const peer of this.asked.values()) if (peer.group === group) return true;
    return false;
  }

  #excuse(isExcused: (peer: Peer) => boolean): void {
    for (const peer of this.asked.values()) {
      if (!isExcused(peer)) continue;
      this.asked.delete(peer.address);
      if (peer.group !== undefined) this.#doubtfulGroups?.delete(peer.group);
    }
  }

  /** A living member would have spoken within `peerTimeout`, so the lost one had it. */
  #giveUpOnGroups(): void {
    if (this.#rounds <= PROBES_A_TIMEOUT) return;
    for (const [group, ending] of this.#doubtfulGroups ?? []) {
      this.#silentLoss ??= ending;
      this.#excuse((peer) => peer.group === group);
    }
  }

  #count(errors: readonly unknown[]): void {
    const { completion } = this.asker;
    this.#hasFailure ||= errors.length > 0;
    if (this.#isOver || !completion) return;
    for (const error of errors) {
      completion.reached++;
      // It has been reported where it happened, or it is no fault unless it makes the request reject.
      completion.fail(error, this.turn.event, true);
    }
  }

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#cancelGrace?.();
    this.onOver(this);
    const { completion, isWaiting } = this.asker;
    // A request that is over needs no error made for it.
    if (completion && !isWaiting()) completion.reached++;
    completion?.release();
  }
}
