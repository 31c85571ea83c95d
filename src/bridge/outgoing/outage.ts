import { PROBES_A_TIMEOUT, type LinkAndPeers } from '../peers/peers.js';
import { reportUnsent } from '../support/errors.js';
import { Timer } from '../support/timers.js';
import { KeptEvents } from './kept-events.js';
import { LateGroups } from './late-groups.js';
import { LatePeers } from './late-peers.js';
import type { Outbox } from './outbox.js';

const MISSED = 'broadcasts that a peer has missed, since it is not back from an outage';

/** Waits for the peers from before a disconnect, each in the way that lets it get what it misses. */
export class Outage {
  readonly latePeers: LatePeers;
  readonly lateGroups: LateGroups;
  /** Ends the wait for the peers of release 0.1.0. They cannot catch up, so the link holds everything for them. */
  readonly holdBackTimer: Timer;
  readonly #heldBackFor = new Set<string>();
  readonly #lateTimer: Timer;

  /** `onFewer` is called when it waits for fewer peers. */
  constructor(
    private readonly parts: LinkAndPeers & { outbox: Outbox },
    private readonly onFewer: () => void,
  ) {
    this.latePeers = new LatePeers(new KeptEvents(parts.outbox));
    this.lateGroups = new LateGroups(parts, new KeptEvents(parts.outbox));
    this.holdBackTimer = new Timer(parts.link.after);
    // Sending what was held can block this thread for long.
    this.#lateTimer = new Timer(parts.link.after, PROBES_A_TIMEOUT);
  }

  get holdsLinkBack(): boolean {
    return this.#heldBackFor.size > 0;
  }

  get keepsEvents(): boolean {
    return this.latePeers.kept.size + this.lateGroups.kept.size > 0;
  }

  get hasRoom(): boolean {
    return this.latePeers.kept.hasRoom && this.lateGroups.kept.hasRoom;
  }

  /** The connection is gone. Only the peers that would hear what is held are worth waiting for. */
  begin(): void {
    for (const peer of this.parts.peers.on(this.parts.link.keysOut.keys, this.parts.link.group)) {
      if (peer.idle) continue;
      if (peer.revision === undefined) this.#heldBackFor.add(peer.address);
      else if (peer.group === undefined) this.latePeers.peers.set(peer.address, peer);
      else this.lateGroups.add(peer.group, peer);
    }
  }

  /** The link is connected again. */
  startWaiting(): void {
    const { finiteTimeout, peerTimeout, tell } = this.parts.link;
    if (this.latePeers.peers.size + this.lateGroups.groups.size > 0)
      this.#lateTimer.start(finiteTimeout, () => this.#giveUp());
    if (!this.holdsLinkBack) return;
    this.holdBackTimer.start(peerTimeout, () => {
      this.#heldBackFor.clear();
      tell('timeout');
    });
  }

  /** The connection is gone again. What is kept for groups stays, since they cannot find a gap. */
  stopWaiting(): void {
    this.#lateTimer.stop();
    this.latePeers.dropKept();
  }

  /** A peer has greeted or closed. */
  hearFrom(address: string): void {
    const { peers } = this.latePeers;
    const wasLate = peers.delete(address);
    this.#heldBackFor.delete(address);
    if (peers.size === 0) this.latePeers.dropKept();
    if (peers.size + this.lateGroups.groups.size === 0) this.#lateTimer.stop();
    if (wasLate) this.onFewer();
  }

  close(): void {
    const missed = new Set([...this.latePeers.kept.all(), ...this.lateGroups.kept.all()]);
    this.holdBackTimer.stop();
    this.lateGroups.groups.clear();
    this.lateGroups.kept.clear();
    reportUnsent(this.parts.link, [...missed], `${MISSED}. drain() waits peerTimeout for it`);
  }

  #giveUp(): void {
    // A link that stays lets the peer find the gap, if it ever comes back.
    if (this.parts.link.state() === 'draining')
      reportUnsent(this.parts.link, this.latePeers.kept.all(), MISSED);
    this.latePeers.peers.clear();
    this.latePeers.dropKept();
    this.lateGroups.giveUp();
    this.onFewer();
  }
}
