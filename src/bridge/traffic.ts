import type { BusEvent, Keys } from '../bus/api/event.js';
import type { Waiters, Delivery, Participant, Turn } from '../bus/port.js';
import { soon } from '../bus/support/tasks.js';
import { unreadable, type Ending } from './faults.js';
import { CatchUp } from './incoming/catch-up.js';
import { Claims } from './incoming/claims.js';
import { Incoming } from './incoming/incoming.js';
import type { Pulse } from './incoming/pulse.js';
import { Weaves } from './incoming/weaves.js';
import { KeyFilter } from './key-filter.js';
import { Outgoing } from './outgoing/outgoing.js';
import { Readers } from './outgoing/readers.js';
import type { Room } from './outgoing/room.js';
import type { Peer } from './peers/peers.js';
import type { Line } from './transports/transport.js';
import { readFrame, REVISION, type Account, type Frame, type Greeting } from './wire/frame.js';
import type { Wiring } from './wiring.js';

const EVERY_KEY = new KeyFilter(null);
/** A broker is asked of one link at a time, and the probes of the peers that owe a response must not wait long. */
const CALLERS_A_ROUND = 16;

/** What a link's traffic needs of its life. */
export interface TrafficHost {
  readonly carries: boolean;
  readonly room: Room;
  readonly line: Line;
  /** The link may hold less than it did. */
  review(): void;
  /** A peer has come, changed or gone. */
  recount(address: string, peer: Peer | undefined): void;
}

/** Routes what passes between a bus and a transport, and keeps the peers told of this side. */
export class Traffic implements Participant {
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
  readonly readers: Readers;
  /** On a shared medium, a frame passes these three in turn, and each may hold it. */
  readonly #catchUp: CatchUp;
  readonly #claims: Claims;
  readonly #weaves: Weaves;
  #epoch = 0;
  #callersProbed = 0;
  #hasGreeted = false;
  #isIdle = true;
  #isDraining = false;
  #isFlushing = false;

  constructor(
    private readonly link: Wiring,
    private readonly host: TrafficHost,
    private readonly source: string,
    private readonly pulse: Pulse,
  ) {
    this.incoming = new Incoming(link, pulse);
    this.outgoing = new Outgoing(link, () => host.review());
    this.readers = new Readers(link, host, (address) => this.probe(address));
    // What was held is passed on outside `receive`, and one malformed body must not stop the rest.
    const guarded =
      <First, Second>(task: (first: First, second: Second) => void) =>
      (first: First, second: Second): void => {
        try {
          if (host.carries) task(first, second);
        } catch (cause) {
          link.port.report(unreadable(source, cause));
        }
      };
    this.#catchUp = new CatchUp(link, (frame) => this.#claims.pass(frame));
    this.#claims = new Claims(link, {
      wouldTake: (from, message) => this.incoming.wouldTake(from, message),
      route: guarded((frame, mayRun) => this.#route(frame, mayRun)),
    });
    this.#weaves = new Weaves(
      link,
      guarded((from, message) => this.incoming.take(from, message)),
    );
  }

  /** Whether an event that has come is unfinished or unanswered. */
  get isBusy(): boolean {
    return this.incoming.isBusy || !this.#claims.isEmpty;
  }

  onBroadcast(event: BusEvent): void {
    const { arriving } = this.link.bridgedBus;
    // A user's chart can broadcast from inside the call that posts an arrival.
    const arrival =
      arriving?.keys === event.keys && arriving.message.type === event.type ? arriving : undefined;
    if (arrival?.by === this.incoming) this.link.note(event, 'received', arrival.message);
    else if (this.host.carries) this.outgoing.stage(event, arrival?.message);
  }

  onTurn(turn: Delivery, findAsker: () => Waiters | undefined): boolean {
    if (!this.outgoing.depart(turn, findAsker)) return false;
    const { room } = this.host;
    if (turn.completion?.hasBackpressure && !room.isFree) {
      turn.hold();
      room.enter(() => turn.release());
    }
    return true;
  }

  onDelivered(event: BusEvent): void {
    if (event.type === 'done')
      this.outgoing.depart({ event, respond: () => {}, context: HERE, completion: undefined });
    this.incoming.onDelivered(event);
    this.outgoing.passTurn(event);
    this.host.room.offer();
  }

  onResponse(event: BusEvent, value: unknown, isError: boolean): void {
    this.incoming.onResponse(event, value, isError);
  }

  onReceiver(keys: Keys): void {
    if (!this.#isIdle || !this.link.inward.hasAny(keys)) return;
    this.#isIdle = false;
    this.restate();
  }

  /** Tells every peer again how this side stands. */
  restate(): void {
    if (this.#hasGreeted && this.host.carries) this.#say('welcome');
  }

  receive(message: unknown): void {
    const { address, port, isPaired } = this.link;
    if (!this.host.carries) return;
    try {
      const frame = readFrame(message);
      if (frame.from === address || (frame.to ?? address) !== address) return;
      // Events that are skipped or held take time too.
      if (this.link.isBroker && 'origin' in frame) this.pulse.check();
      if (isPaired) this.#route(frame, true);
      else this.#catchUp.pass(frame);
    } catch (cause) {
      port.report(unreadable(this.source, cause));
    }
  }

  /** Says hello, once for each connection. */
  greet(): void {
    if (this.#hasGreeted || !this.host.carries) return;
    this.#hasGreeted = true;
    // Peers may still hold events of the link before this one, and those come first.
    const bye = this.link.bridgedBus.lastByes.get(this.source);
    if (bye) this.link.signal(bye);
    this.#say('hello');
    this.readers.adopt(this.link.bridgedBus.lastReaders.get(this.source) ?? []);
  }

  /** The link is closing, and has yet to forget its peers. */
  leaveReaders(): void {
    const { isPaired, isBroker, bridgedBus } = this.link;
    if (!isPaired && !isBroker && this.#hasGreeted) bridgedBus.lastReaders.set(this.source, this.readers.all);
  }

  /** The link has closed. Its `bye` is kept with no account, which would be audited twice. */
  leaveBye(): void {
    const { isBroker, bridgedBus, address } = this.link;
    if (isBroker)
      bridgedBus.lastByes.set(this.source, {
        type: 'bye',
        from: address,
        unheard: this.outgoing.lastUnheard,
      });
  }

  /** Without a broker between them, a peer answers once it has read all that came before. */
  probe(address: string): void {
    const { isBroker, isPaired, flow, peers } = this.link;
    const isNumbered = isBroker ? peers.get(address)?.group !== undefined : !isPaired;
    const sentUpTo = this.outgoing.tally.lastId;
    if (!isBroker) flow.expect(address, sentUpTo);
    this.#say('hello', address, isNumbered ? { sentUpTo } : {});
  }

  /** Takes no more events. It tells the peers after the receipts for those that it took, and then calls back. */
  stopTaking(then: () => void): void {
    this.#catchUp.releaseAll();
    this.#claims.onEmpty = this.#claims.isEmpty ? undefined : () => this.stopTaking(then);
    if (this.#claims.onEmpty) return;
    this.#weaves.releaseAll();
    this.incoming.isTaking = false;
    afterReplies(() => {
      this.#isDraining = true;
      if (this.host.carries) this.#say('welcome');
      then();
    });
  }

  /** The connection is gone, and with it all that was known of the peers. */
  reset(): void {
    const { peers, rollCall, flow, latecomers, absentGroups } = this.link;
    if (this.#hasGreeted) this.#epoch++;
    this.#hasGreeted = false;
    latecomers.reset();
    absentGroups.stopWaiting();
    this.#flush(() => [this.#catchUp, this.#claims].forEach((each) => each.reset()));
    this.#weaves.releaseAll();
    peers.clear();
    rollCall.reset();
    this.readers.clear();
    flow.reset();
  }

  /** Gives the peers that should speak now. A caller may be blocked for long, so only a draining link minds its silence. */
  onRound(): string[] {
    const { isBroker, peers } = this.link;
    const callers = this.incoming.callers();
    if (callers.length > 0) peers.planRound();
    for (let left = isBroker ? Math.min(callers.length, CALLERS_A_ROUND) : 0; left > 0; left--)
      peers.hurry(callers[this.#callersProbed++ % callers.length] as string);
    return [
      ...this.outgoing.onRound(),
      ...(isBroker ? [] : this.readers.debtors),
      ...(this.#isDraining ? callers : []),
    ];
  }

  losePeer(address: string, peer: Peer | undefined, ending: Ending, isSilent: boolean): void {
    if (isSilent) this.giveUpOn(address);
    if (isSilent && peer) this.#acquaint(peer, false);
    this.#weaves.release(address);
    this.readers.lose(address, peer, isSilent);
    this.link.absentGroups.hearFrom(address, this.link.peers);
    this.outgoing.losePeer(address, peer, ending);
    if (!isSilent || this.#isDraining) this.incoming.abandon(ending.reason, address);
  }

  /** Passes on what is held from a peer that is silent or gone. */
  giveUpOn(address: string): void {
    this.#flush(() => [this.#catchUp, this.#claims].forEach((each) => each.release(address)));
  }

  /** What this link has sent that concerns these keys, or on a paired port what it has read. */
  account(filter = EVERY_KEY): Account {
    const { isPaired, peers, address } = this.link;
    const { tally } = this.outgoing;
    if (!isPaired) return { sent: tally.list(filter), lastId: tally.lastId };
    const partner = peers.partner?.address ?? address;
    return { read: [partner, this.incoming.readFrom(partner)] };
  }

  #say(type: Greeting['type'], to?: string, more: Partial<Greeting> = to ? {} : this.account()): void {
    const { inward, group } = this.link;
    this.link.signal({
      type,
      ...(to && { to }),
      keys: this.#isDraining ? [] : inward.keys,
      epoch: this.#epoch,
      revision: REVISION,
      ...(group !== undefined && { group }),
      ...(this.#isIdle && { idle: true }),
      ...(this.#isDraining && { draining: true }),
      ...more,
    });
  }

  /** Tells a peer of a shared medium whether this link's requests wait for it. */
  #acquaint({ address, revision }: Peer, isKnown: boolean): void {
    if (revision !== undefined && !this.link.isPaired)
      this.link.signal({ type: 'known', to: address, isKnown });
  }

  /** A greeting among what is let go would bring back a peer that is being forgotten. */
  #flush(release: () => void): void {
    this.#isFlushing = true;
    release();
    this.#isFlushing = false;
  }

  #route(frame: Frame, mayRun: boolean): void {
    const { from } = frame;
    if (frame.type === 'data' && frame.weave !== undefined) return this.#weaves.add(from, frame);
    this.link.peers.hear(from);
    this.#weaves.release(from);
    switch (frame.type) {
      case 'data':
      case 'error':
      case 'done':
        // A request that had settled must not run after a wait for a caller that is gone.
        return this.#isFlushing && frame.wants === 'none'
          ? undefined
          : this.incoming.take(from, frame, mayRun);
      case 'cancel':
        return this.incoming.cancel(from, frame);
      case 'hello':
      case 'welcome':
        return this.#isFlushing ? undefined : this.#meet(from, frame, frame.to !== undefined);
      case 'bye':
        return this.#part(from, frame);
      case 'known':
      case 'ruling':
        return;
      default:
        return this.outgoing.takeReply(from, frame);
    }
  }

  #meet(from: string, greeting: Greeting, isAddressed: boolean): void {
    const { peers, rollCall, flow, isPaired, address } = this.link;
    const before = peers.get(from);
    const peer = peers.meet(from, greeting);
    this.readers.unwatch(from);
    this.incoming.audit(from, greeting, false);
    if (!before && peer.group !== undefined) this.outgoing.askMember(peer, peer.group);
    if (greeting.type === 'welcome') {
      if (!before) this.#acquaint(peer, true);
      const isNumbered = !isPaired && peer.revision !== undefined;
      if (isAddressed && (!isNumbered || greeting.readUpTo !== undefined))
        flow.confirm(from, greeting.readUpTo);
      if (isAddressed && !isPaired && !rollCall.isSure) {
        if (!before) this.outgoing.askElder(peer);
        rollCall.hear(peer, greeting);
      }
    } else if (greeting.sentUpTo !== undefined) {
      // It must follow the receipts for all that it says it has read.
      afterReplies(() => this.host.carries && this.#say('welcome', from, { readUpTo: greeting.sentUpTo }));
    } else if (isAddressed || isPaired) this.#say('welcome', from);
    else {
      this.outgoing.catchUp(peer);
      const others = [...peers.all(), { address, idle: this.#isIdle }].filter((each) => each !== peer);
      this.#say('welcome', from, { ...this.account(peer.filter), roll: rollCall.claim(others) });
    }
    this.host.recount(from, peer);
    if (!peer.draining || before?.draining) return;
    if (isPaired) this.outgoing.takeBack(greeting);
    this.outgoing.excusePeer(from);
  }

  #part(from: string, account: Account): void {
    const { peers, isPaired } = this.link;
    const peer = peers.get(from);
    const reason = 'its peer closed the bridge';
    this.incoming.audit(from, account, true);
    if (peer && isPaired) {
      this.host.recount(from, { ...peer, draining: true });
      this.outgoing.takeBack(account, { reason });
    }
    peers.lose(from, reason);
    this.host.recount(from, undefined);
  }
}

/** The turn of a done event is not offered to a participant, so its refusal is reported wherever it happens. */
const HERE = { runInAsyncScope: (task: () => unknown) => task() } as Turn['context'];

/** Waits for the turns of the broadcasts made so far, and then for the replies that those turns made. */
export function afterReplies(task: () => void): void {
  soon(() => soon(task));
}
