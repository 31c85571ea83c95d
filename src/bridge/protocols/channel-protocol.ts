import { STRANGER_GRACE } from '../outgoing/outgoing-request.js';
import type { Peer } from '../peers/peers.js';
import type { Ending } from '../support/errors.js';
import { Timer } from '../support/timers.js';
import type { PeerLocation } from '../transports/transport.js';
import type { Frame, Greeting } from '../wire/frame.js';
import { SharedProtocol } from './shared-protocol.js';

/** A peer is probed at least once in so many events. One that reads fewer in a `peerTimeout` is silent for that long. */
export const EVENTS_A_PROBE = 200;

/** For a `BroadcastChannel`, which keeps every message for a blocked peer. So such a peer goes on counting as a reader. */
export class ChannelProtocol extends SharedProtocol {
  /** The peers that were given up for silence, or have not greeted, and may only be blocked. */
  readonly #watched = new Map<string, PeerLocation>();
  readonly #reviews = new Timer(this.link.afterInBackground);

  askReaders(): void {
    for (const { address } of this.parts.peers.known.values()) {
      this.parts.peers.expect(address);
      this.probe(address);
    }
    for (const address of this.#watched.keys()) this.probe(address);
    this.#planReview();
  }

  /** The peer answers once it has read all that came before. */
  probe(address: string): void {
    const sentUpTo = this.parts.outgoing.sent.lastId;
    this.parts.unread.expect(address, sentUpTo);
    this.sendGreeting('hello', address, { sentUpTo });
  }

  override onConnect(): void {
    this.parts.discovery.completeAfter(STRANGER_GRACE);
  }

  override onRound(): string[] {
    const owing = this.parts.unread.readers.filter((address) => !this.#watched.has(address));
    return [...super.onRound(), ...owing];
  }

  override onPeerLost(address: string, peer: Peer | undefined, reason: string, isSilent: boolean): void {
    super.onPeerLost(address, peer, reason, isSilent);
    if (isSilent && this.#watched.has(address)) return;
    if (!isSilent || !peer || !this.link.line.isBlocked) return this.#dropReader(address);
    this.#watched.set(address, peer);
    this.#planReview();
    void this.#dropUnlessBlocked(peer);
  }

  override forgetPeers(): void {
    this.#watched.clear();
    this.#reviews.stop();
    super.forgetPeers();
  }

  override close(ending: Ending): void {
    const { bridgedBus, medium } = this.link;
    if (this.hasGreeted)
      bridgedBus.lastReaders.set(medium, [...this.parts.peers.known.values(), ...this.#watched.values()]);
    super.close(ending);
  }

  /** A peer that is blocked already answers no greeting, so the link counts those that it knows of otherwise. */
  protected override sayHello(): void {
    const { bridgedBus, medium, line } = this.link;
    const watch = (peer: PeerLocation): void => {
      if (!this.parts.peers.known.get(peer.address)) this.#watched.set(peer.address, peer);
    };
    super.sayHello();
    bridgedBus.lastReaders.get(medium)?.forEach(watch);
    // The dead would otherwise pass from link to link.
    if (this.#watched.size > 0) this.#planReview();
    void line.listPeers?.().then((addresses) => addresses.forEach((address) => watch({ address })));
  }

  protected override onGreeting(peer: Peer, greeting: Greeting & Frame, before: Peer | undefined): void {
    const { type, to, readUpTo } = greeting;
    this.#watched.delete(peer.address);
    // Release 0.1.0 does not say how far it has read.
    const answersProbe = readUpTo !== undefined || peer.revision === undefined;
    if (type === 'welcome' && to !== undefined && answersProbe)
      this.parts.unread.confirm(peer.address, readUpTo);
    super.onGreeting(peer, greeting, before);
  }

  #dropReader(address: string): void {
    this.#watched.delete(address);
    this.parts.unread.forget(address);
  }

  async #dropUnlessBlocked(peer: PeerLocation): Promise<void> {
    const isBlocked = await this.link.line.isBlocked?.(peer);
    if (!isBlocked && this.#watched.get(peer.address) === peer) this.#dropReader(peer.address);
  }

  #planReview(): void {
    this.#reviews.start(this.link.finiteTimeout, () => {
      const { readers } = this.parts.unread;
      if (readers.length > 0) this.#planReview();
      for (const peer of this.#watched.values()) void this.#dropUnlessBlocked(peer);
      // Chromium drops what comes for a page that a debugger has paused, so the earlier probes may be gone.
      for (const address of readers) this.probe(address);
    });
  }
}
