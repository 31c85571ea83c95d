import { lost, type Ending } from '../support/errors.js';
import type { EventMessage, Totals } from '../wire/frame.js';
import type { OutgoingEvent } from './outbox.js';
import type { OutgoingRequest } from './outgoing-request.js';
import { Outgoing } from './outgoing.js';

/** Sends to the one peer of a port. What a peer leaves unread when it closes is sent again to the next. */
export class PairedOutgoing extends Outgoing {
  /** The peer that was last sent an event, and how many it has been sent. */
  #sentTo = { address: '', count: 0 };
  /** Set while the port has lost its peer: when that happened. */
  #desertedAt: number | undefined;

  setDeserted(isDeserted: boolean): void {
    this.#desertedAt = isDeserted ? (this.#desertedAt ?? this.parts.link.now()) : undefined;
  }

  /** The peer reads no more. `ending` is the fate of the requests that it left unread, if no other peer comes. */
  takeBack(peerAddress: string, { read }: Totals, ending?: Ending): void {
    const { link, outbox } = this.parts;
    const sentCount = this.#sentTo.address === peerAddress ? this.#sentTo.count : 0;
    const unread = read ? sentCount - (read[0] === link.address ? read[1] : 0) : 0;
    this.#sentTo.count = 0;
    if (unread <= 0) return;
    // A link that is draining too will have no other peer.
    const events = outbox.isOpen ? [] : this.recent.values().slice(-unread);
    for (const sent of events) {
      const request = this.requests.get(sent.message.id);
      // Sending it again must make it the latest, in case the next peer leaves it unread too.
      this.recent.delete(sent.message.id);
      request?.recall(ending);
      if (!this.isOver(sent)) this.post(sent, request);
    }
    const why = 'the peer closed its bridge before it had read them';
    if (unread > events.length) link.port.report(lost(link.label, unread - events.length, why));
  }

  protected override isWanted({ keys }: EventMessage, isRequest: boolean): boolean {
    const { partner } = this.parts.peers;
    if (!this.parts.outbox.isOpen) return !isRequest || this.#timeToHold() > 0;
    return !partner || partner.draining === true || partner.filter.hasAny(keys);
  }

  protected override post(sent: OutgoingEvent, request: OutgoingRequest | undefined): undefined {
    const withdraw = super.post(sent, request);
    if (withdraw && request?.waiters.caller) request.holdFor(this.#timeToHold(), withdraw);
  }

  protected transmit({ message, isBroadcast }: OutgoingEvent, request: OutgoingRequest | undefined): boolean {
    const { link, peers } = this.parts;
    const audience = peers.on(message.keys, undefined);
    const [peer] = audience;
    request?.markSent(audience);
    if (!peer) {
      // It is no loss if the peer is there and bridges other keys.
      if (isBroadcast && (peers.partner?.draining ?? !peers.partner))
        link.port.report(lost(link.label, 1, 'both ends were closing their bridges'));
      return false;
    }
    // The next peer must skip what this one leaves unread, since that is sent again. Release 0.1.0 does not say what that is.
    message.to = peer.revision === undefined ? undefined : peer.address;
    link.line.send(message);
    if (this.#sentTo.address !== peer.address) this.#sentTo = { address: peer.address, count: 0 };
    this.#sentTo.count++;
    return true;
  }

  /** How long a request may yet wait for the next peer, since there may never be one. */
  #timeToHold(): number {
    return (this.#desertedAt ?? Infinity) + this.parts.link.finiteTimeout - this.parts.link.now();
  }
}
