import { CatchUp } from '../incoming/catch-up.js';
import { Claims } from '../incoming/claims.js';
import type { KeepAlive } from '../incoming/keep-alive.js';
import { Weaves } from '../incoming/weaves.js';
import type { SharedOutgoing, SharedOutgoingParts } from '../outgoing/shared-outgoing.js';
import type { Peer } from '../peers/peers.js';
import { afterReplies } from '../support/timers.js';
import type { Ending } from '../support/errors.js';
import { KeyFilter } from '../support/key-filter.js';
import { isEvent, isGreeting, type Frame, type Greeting, type Totals } from '../wire/frame.js';
import { PEER_CLOSED, Protocol, type ProtocolParts } from './protocol.js';

const EVERY_KEY = new KeyFilter(null);

export interface SharedParts extends SharedOutgoingParts, Pick<ProtocolParts, 'incoming'> {
  readonly outgoing: SharedOutgoing;
  readonly keepAlive: KeepAlive;
}

/** For a medium with any number of peers, which can come and go without a word. */
export abstract class SharedProtocol extends Protocol<SharedParts> {
  /** A frame passes these three in turn, and each may hold it. */
  readonly #catchUp = new CatchUp(this.parts, (frame) => this.#claims.pass(frame));
  readonly #claims: Claims = new Claims(this.parts, (frame, mayRun) => this.#sort(frame, mayRun));
  readonly #weaves = new Weaves(this.parts, (frame) => this.handle(frame, true));
  /** Set while it passes on what it holds from a peer that it is about to forget. */
  #isGivingUp = false;

  hasAllPeers(): boolean {
    return !this.parts.outage.holdsLinkBack;
  }

  override isBusy(): boolean {
    return super.isBusy() || !this.#claims.isEmpty;
  }

  /** A server may have sent events before it heard that the link wants no more, and those are taken first. */
  override stopTaking(then: () => void): void {
    const stop = (): void => {
      this.#catchUp.releaseAll();
      this.#claims.onEmpty = this.#claims.isEmpty ? undefined : stop;
      if (this.#claims.onEmpty) return;
      this.#weaves.releaseAll();
      super.stopTaking(then);
    };
    this.parts.incoming.findsGaps = false;
    void (this.link.line.stopHearing?.().then(stop) ?? stop());
  }

  override forgetPeers(): void {
    this.parts.outage.stopWaiting();
    this.#giveUp(() => [this.#catchUp, this.#claims].forEach((each) => each.reset()));
    this.#weaves.releaseAll();
    this.parts.discovery.reset();
    super.forgetPeers();
  }

  override close(ending: Ending): void {
    this.parts.keepAlive.stop();
    this.parts.outage.close();
    super.close(ending);
  }

  /** Gives the peers that should speak now. */
  onRound(): string[] {
    const { incoming, outgoing, peers } = this.parts;
    const callers = incoming.callers();
    if (callers.length > 0) peers.planRound();
    return [...outgoing.onRound(), ...(this.isDraining ? callers : [])];
  }

  override onPeerLost(address: string, peer: Peer | undefined, reason: string, isSilent: boolean): void {
    if (isSilent) this.releaseHeldFrom(address);
    if (isSilent && peer) this.#sayIfKnown(peer, false);
    this.#weaves.release(address);
    this.#updateLateGroups(address);
    super.onPeerLost(address, peer, reason, isSilent);
  }

  /** Passes on what is held from a peer that is silent or gone. */
  protected releaseHeldFrom(address: string): void {
    this.#giveUp(() => [this.#catchUp, this.#claims].forEach((each) => each.release(address)));
  }

  protected totals(filter = EVERY_KEY): Totals {
    const { sent } = this.parts.outgoing;
    return { sent: sent.list(filter), lastId: sent.lastId };
  }

  protected override accept(frame: Frame): void {
    this.#catchUp.pass(frame);
  }

  protected onGreeting(peer: Peer, greeting: Greeting & Frame, before: Peer | undefined): void {
    const { peers, outgoing, discovery } = this.parts;
    const { address } = peer;
    const { type, to, sentUpTo } = greeting;
    if (before?.group === undefined && peer.group !== undefined) outgoing.askMember(peer, peer.group);
    if (type === 'welcome') {
      if (!before) this.#sayIfKnown(peer, true);
      if (!before && !discovery.isComplete) outgoing.askOlderPeer(peer);
      if (to !== undefined) discovery.hear(peer, greeting);
    } else if (sentUpTo !== undefined) {
      // The answer must follow the receipts for all that it says it has read.
      afterReplies(() => this.link.carries && this.sendGreeting('welcome', address, { readUpTo: sentUpTo }));
    } else if (to !== undefined) this.sendGreeting('welcome', address);
    else {
      outgoing.catchUp(peer);
      const links = [...peers.known.values(), { address: this.link.address, idle: this.isIdle }];
      const roll = discovery.rollFor(links.filter((each) => each !== peer));
      this.sendGreeting('welcome', address, { ...this.totals(peer.filter), roll });
    }
    this.#stopWaitingFor(address);
  }

  protected onBye(from: string): void {
    this.parts.peers.lose(from, PEER_CLOSED);
    this.#stopWaitingFor(from);
  }

  #stopWaitingFor(address: string): void {
    this.parts.outage.hearFrom(address);
    this.#updateLateGroups(address);
    this.recount();
  }

  #updateLateGroups(address: string): void {
    const { outage, outgoing } = this.parts;
    outage.lateGroups.hearFrom(address, (group, events) => outgoing.handOver(group, events));
  }

  /** Tells a peer whether this link's requests wait for it. */
  #sayIfKnown({ address, revision }: Peer, isKnown: boolean): void {
    if (revision !== undefined) this.link.sendNow({ type: 'known', to: address, isKnown });
  }

  #giveUp(release: () => void): void {
    this.#isGivingUp = true;
    release();
    this.#isGivingUp = false;
  }

  #sort(frame: Frame, mayRun: boolean): void {
    if (!this.link.carries) return;
    if (frame.type === 'data' && frame.weave !== undefined) return this.#weaves.add(frame);
    this.parts.peers.hear(frame.from);
    this.#weaves.release(frame.from);
    // A greeting would bring back the peer, and a request that had settled must not run for a caller that is gone.
    if (this.#isGivingUp && (isGreeting(frame) || (isEvent(frame) && frame.wants === 'none'))) return;
    this.handle(frame, mayRun);
  }
}
