import type { Keys } from '../../bus/api/event.js';
import type { LinkContext } from '../context/link-context.js';
import type { Incoming } from '../incoming/incoming.js';
import type { Outage } from '../outgoing/outage.js';
import type { Outgoing, OutgoingParts } from '../outgoing/outgoing.js';
import type { Peer, PeersListener } from '../peers/peers.js';
import { afterReplies } from '../support/timers.js';
import { reportUnreadable, type Ending } from '../support/errors.js';
import type { Bye, Frame, Greeting, Totals } from '../wire/frame.js';
import { isEvent, isGreeting, readFrame, REVISION } from '../wire/frame.js';

export const PEER_CLOSED = 'its peer closed the bridge';

export interface ProtocolParts extends OutgoingParts {
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
  /** A port has no outages. */
  readonly outage?: Outage;
}

/** What a link says to its peers, and does with what they say. Each kind of transport has a subclass. */
export abstract class Protocol<Parts extends ProtocolParts = ProtocolParts> implements PeersListener {
  protected readonly link: LinkContext;
  /** Whether it has said hello on this connection. */
  protected hasGreeted = false;
  /** Whether the bus has never had a receiver on the link's keys. */
  protected isIdle = true;
  protected isDraining = false;
  #epoch = 0;

  constructor(readonly parts: Parts) {
    this.link = parts.link;
  }

  /** Whether the link may send. This is the chart's guard. */
  abstract hasAllPeers(): boolean;
  /** Asks whoever reads the link's messages to confirm that all so far have been read. */
  abstract askReaders(): void;
  abstract probe(address: string): void;
  /** What the link says of the events between it and its peers, so that they can tell what is missing. */
  protected abstract totals(): Totals;
  /** Answers a greeting. `before` is what was known of its sender until now. */
  protected abstract onGreeting(peer: Peer, greeting: Greeting & Frame, before: Peer | undefined): void;
  protected abstract onBye(from: string, bye: Bye): void;
  // Only some transports need these.
  setDeserted?(isDeserted: boolean): void;
  onConnect?(): void;
  onAlone?(): void;
  onGone?(address: string): void;
  onRefused?(error: unknown, concerns: (keys: Keys) => boolean, isOnKey: boolean): void;
  onClosed?(): void;

  /** Whether an event that has come is unfinished or unanswered. */
  isBusy(): boolean {
    return this.parts.incoming.isBusy;
  }

  hasRoom(): boolean {
    const { unread, outbox, outage } = this.parts;
    return unread.hasRoom && outbox.hasRoom && outage?.hasRoom !== false;
  }

  /** Whether it has events for peers that an outage keeps away. */
  hasUnsentEvents(): boolean {
    const { outbox, outage } = this.parts;
    return outage !== undefined && (outbox.holdsEvents || outage.keepsEvents);
  }

  receive(message: unknown): void {
    const { address, carries } = this.link;
    if (!carries) return;
    try {
      const frame = readFrame(message);
      if (frame.from !== address && (frame.to ?? address) === address) this.accept(frame);
    } catch (cause) {
      reportUnreadable(this.link, cause);
    }
  }

  /** Says hello, once for each connection. */
  greet(): void {
    if (!this.hasGreeted && this.link.carries) this.sayHello();
  }

  /** Tells every peer again how this side stands. */
  restate(): void {
    if (this.hasGreeted && this.link.carries) this.sendGreeting('welcome');
  }

  onReceiver(keys: Keys): void {
    if (!this.isIdle || !this.link.keysIn.hasAny(keys)) return;
    this.isIdle = false;
    this.link.line.startHearing?.();
    this.restate();
  }

  /** Takes no more events. It tells the peers after the receipts for those that it took, and then calls back. */
  stopTaking(then: () => void): void {
    this.parts.incoming.isTaking = false;
    afterReplies(() => {
      this.isDraining = true;
      if (this.link.carries) this.sendGreeting('welcome');
      then();
    });
  }

  /** The connection is gone, so the requests that are under way in either direction fail. */
  interrupt(): void {
    const reason = 'the bridge lost its connection';
    this.parts.outage?.begin();
    this.forgetPeers();
    this.parts.outgoing.interrupt({ reason });
    this.parts.incoming.abandon(reason);
  }

  forgetPeers(): void {
    if (this.hasGreeted) this.#epoch++;
    this.hasGreeted = false;
    this.parts.peers.clear();
    this.parts.unread.reset();
  }

  close(ending: Ending): void {
    const { outgoing, incoming } = this.parts;
    const totals = this.totals();
    this.forgetPeers();
    outgoing.close(ending);
    incoming.abandon('the bridge closed');
    try {
      this.link.line.send({ type: 'bye', ...totals, unheard: outgoing.lastUnheard });
    } catch {
      // The transport has ended, which is what the peers would have been told.
    }
  }

  onPeerLost(address: string, peer: Peer | undefined, reason: string, isSilent: boolean): void {
    this.parts.outgoing.losePeer(address, peer, { reason });
    // A caller may be blocked for long and still want its answer, so only a draining link minds its silence.
    if (!isSilent || this.isDraining) this.parts.incoming.abandon(reason, address);
  }

  protected sayHello(): void {
    this.hasGreeted = true;
    this.sendGreeting('hello');
  }

  /** Takes a frame that is for this link. */
  protected accept(frame: Frame): void {
    this.handle(frame, true);
  }

  /** It reports a malformed body itself, since what was held comes here outside `receive`, and the rest must follow. */
  protected handle(frame: Frame, mayRun: boolean): void {
    const { incoming, outgoing } = this.parts;
    const { from } = frame;
    if (!this.link.carries) return;
    try {
      if (isGreeting(frame)) this.#meet(frame);
      else if (frame.type === 'bye') {
        incoming.audit(from, frame, true);
        this.onBye(from, frame);
      } else if (isEvent(frame)) incoming.take(from, frame, mayRun);
      else if (frame.type === 'cancel') incoming.cancel(from, frame);
      else if (frame.type !== 'known' && frame.type !== 'ruling') outgoing.takeReply(from, frame);
    } catch (cause) {
      reportUnreadable(this.link, cause);
    }
  }

  protected sendGreeting(type: Greeting['type'], to?: string, more?: Partial<Greeting>): void {
    const { keysIn, group, sendNow } = this.link;
    // A member takes no share until its bus has a receiver, and until then nobody must wait for it.
    const isOutsideGroup = group !== undefined && this.isIdle;
    sendNow({
      type,
      ...(to && { to }),
      keys: this.isDraining || isOutsideGroup ? [] : keysIn.keys,
      epoch: this.#epoch,
      revision: REVISION,
      ...(group !== undefined && !isOutsideGroup && { group }),
      ...(this.isIdle && { idle: true }),
      ...(this.isDraining && { draining: true }),
      ...(to ? more : this.totals()),
    });
  }

  /** The chart of a link that is not open may be waiting for this peer. */
  protected recount(): void {
    if (!this.parts.outbox.isOpen) this.link.tell('count');
  }

  #meet(greeting: Greeting & Frame): void {
    const { peers, incoming, outgoing } = this.parts;
    const { from } = greeting;
    const before = peers.known.get(from);
    const peer = peers.meet(from, greeting);
    incoming.audit(from, greeting, false);
    this.onGreeting(peer, greeting, before);
    if (peer.draining && !before?.draining) outgoing.excusePeer(from);
  }
}
