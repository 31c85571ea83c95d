import type { PairedOutgoing } from '../outgoing/paired-outgoing.js';
import type { Peer } from '../peers/peers.js';
import type { Bye, Frame, Greeting, Totals } from '../wire/frame.js';
import { PEER_CLOSED, Protocol, type ProtocolParts } from './protocol.js';

/** For a port or a forked process, which has one peer at a time and loses nothing on the way. */
export class PairedProtocol extends Protocol<ProtocolParts & { readonly outgoing: PairedOutgoing }> {
  hasAllPeers(): boolean {
    const { partner } = this.parts.peers;
    return partner !== undefined && !partner.draining;
  }

  askReaders(): void {
    for (const { address } of this.parts.peers.known.values()) this.probe(address);
  }

  /** The peer answers once it has read all that came before. */
  probe(address: string): void {
    this.parts.unread.expect(address);
    this.sendGreeting('hello', address);
  }

  /** With its peer leaving, the link holds events for the next one, but still answers this one. */
  override setDeserted(isDeserted: boolean): void {
    this.parts.incoming.replies.skipOutbox = isDeserted;
    this.parts.outgoing.setDeserted(isDeserted);
  }

  override onPeerLost(address: string, peer: Peer | undefined, reason: string, isSilent: boolean): void {
    this.parts.unread.forget(address);
    super.onPeerLost(address, peer, reason, isSilent);
  }

  protected totals(): Totals {
    const partner = this.parts.peers.partner?.address ?? this.link.address;
    return { read: [partner, this.parts.incoming.readFrom(partner)] };
  }

  protected onGreeting(peer: Peer, greeting: Greeting & Frame, before: Peer | undefined): void {
    if (greeting.type === 'hello') this.sendGreeting('welcome', peer.address);
    else if (greeting.to !== undefined) this.parts.unread.confirm(peer.address);
    this.link.line.onPeers?.(true);
    if (!peer.draining) return this.recount();
    this.link.tell('desert');
    if (!before?.draining) this.parts.outgoing.takeBack(peer.address, greeting);
  }

  protected onBye(from: string, bye: Bye): void {
    const { peers, outgoing } = this.parts;
    if (peers.known.get(from)) {
      this.link.tell('desert');
      outgoing.takeBack(from, bye, { reason: PEER_CLOSED });
    }
    peers.lose(from, PEER_CLOSED);
    this.link.line.onPeers?.(peers.partner !== undefined);
  }
}
