import type { BusEvent, Keys } from '../bus/api/event.js';
import type { Asker, Participant, Turn } from '../bus/port.js';
import { soon } from '../bus/support/tasks.js';
import { unreadable, type Ending } from './faults.js';
import { Incoming } from './incoming/incoming.js';
import { Weaves } from './incoming/weaves.js';
import { KeyFilter } from './key-filter.js';
import { Outgoing } from './outgoing/outgoing.js';
import type { Room } from './outgoing/room.js';
import type { Peer } from './peers/peers.js';
import { readFrame, REVISION, type Account, type Frame, type Greeting } from './wire/frame.js';
import type { Wiring } from './wiring.js';

const EVERY_KEY = new KeyFilter(null);

/** What a link's traffic needs of its life. */
export interface TrafficHost {
  readonly carries: boolean;
  readonly room: Room;
  /** A peer has come, changed or gone. */
  recount(address: string, peer: Peer | undefined): void;
}

/** Routes what passes between a bus and a transport, and keeps the peers told of this side. */
export class Traffic implements Participant {
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
  readonly #weaves: Weaves;
  #epoch = 0;
  #hasGreeted = false;
  #isIdle = true;
  #isDraining = false;

  constructor(
    private readonly link: Wiring,
    private readonly host: TrafficHost,
  ) {
    this.incoming = new Incoming(link);
    this.outgoing = new Outgoing(link);
    this.#weaves = new Weaves(link, (from, message) => {
      try {
        if (host.carries) this.incoming.take(from, message);
      } catch (cause) {
        link.port.report(unreadable(link.label, cause));
      }
    });
  }

  onBroadcast(event: BusEvent): void {
    const { arriving } = this.link.bridgedBus;
    // A user's chart can broadcast from inside the call that posts an arrival.
    const arrival =
      arriving?.keys === event.keys && arriving.message.type === event.type ? arriving : undefined;
    if (arrival?.by === this.incoming) this.link.note(event, 'received');
    else if (this.host.carries) this.outgoing.stage(event, arrival?.message);
  }

  onTurn(turn: Turn, findAsker: () => Asker | undefined): boolean {
    if (!this.outgoing.depart(turn, findAsker)) return false;
    const { completion } = turn;
    if (completion?.onFinish && this.host.room.when(() => completion.release())) completion.hold();
    return true;
  }

  onDelivered(event: BusEvent): void {
    if (event.type === 'done')
      this.outgoing.depart({ event, respond: () => {}, context: HERE, completion: undefined });
    this.incoming.onDelivered(event);
  }

  onResponse(event: BusEvent, value: unknown, isError: boolean): void {
    this.incoming.onResponse(event, value, isError);
  }

  onReceiver(keys: Keys): void {
    if (!this.#isIdle || !this.link.inward.hasAny(keys)) return;
    this.#isIdle = false;
    if (this.#hasGreeted && this.host.carries) this.#say('welcome');
  }

  receive(message: unknown, source: string): void {
    const { address, port } = this.link;
    if (!this.host.carries) return;
    try {
      const frame = readFrame(message);
      if (frame.from !== address && (frame.to ?? address) === address) this.#route(frame);
    } catch (cause) {
      port.report(unreadable(source, cause));
    }
  }

  /** Says hello, once for each connection. */
  greet(): void {
    if (this.#hasGreeted || !this.host.carries) return;
    this.#hasGreeted = true;
    this.#say('hello');
  }

  probe(address: string): void {
    this.#say('hello', address);
  }

  /** Takes no more events. It tells the peers after the receipts for those that it took, and then calls back. */
  stopTaking(then: () => void): void {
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
    const { peers, rollCall, flow } = this.link;
    if (this.#hasGreeted) this.#epoch++;
    this.#hasGreeted = false;
    this.#weaves.releaseAll();
    peers.clear();
    rollCall.reset();
    flow.reset();
  }

  losePeer(address: string, peer: Peer | undefined, ending: Ending): void {
    this.#weaves.release(address);
    this.outgoing.losePeer(address, peer, ending);
    this.incoming.abandon(ending.reason, address);
    if (peer && this.link.isPaired) this.link.flow.reset();
  }

  /** What this link has sent that concerns these keys, or on a paired port what it has read. */
  account(filter = EVERY_KEY): Account {
    const { isPaired, peers, address } = this.link;
    if (!isPaired) return { sent: this.outgoing.tally.list(filter) };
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

  #route(frame: Frame): void {
    const { from } = frame;
    if (frame.type === 'data' && frame.weave !== undefined) return this.#weaves.add(from, frame);
    this.link.peers.hear(from);
    this.#weaves.release(from);
    switch (frame.type) {
      case 'data':
      case 'error':
      case 'done':
        return this.incoming.take(from, frame);
      case 'cancel':
        return this.incoming.cancel(from, frame.id, frame.why);
      case 'hello':
      case 'welcome':
        return this.#meet(from, frame, frame.to !== undefined);
      case 'bye':
        return this.#part(from, frame);
      default:
        return this.outgoing.takeReply(from, frame);
    }
  }

  #meet(from: string, greeting: Greeting, isAddressed: boolean): void {
    const { peers, rollCall, flow, isPaired, address } = this.link;
    const before = peers.get(from);
    const peer = peers.meet(from, greeting);
    this.incoming.audit(from, greeting, false);
    if (greeting.type === 'welcome') {
      if (isAddressed && isPaired) flow.confirm();
      else if (isAddressed && !rollCall.isSure) {
        if (!before) this.outgoing.askElder(peer);
        rollCall.hear(peer, greeting);
      }
    } else if (isAddressed || isPaired) this.#say('welcome', from);
    else {
      const others = [...peers.all(), { address, idle: this.#isIdle }].filter((each) => each !== peer);
      this.#say('welcome', from, { ...this.account(peer.filter), roll: rollCall.claim(others) });
    }
    this.host.recount(from, peer);
    if (!peer.draining || before?.draining) return;
    this.outgoing.excusePeer(from);
    if (isPaired) this.outgoing.takeBack(greeting);
  }

  #part(from: string, account: Account): void {
    const { peers, isPaired } = this.link;
    const peer = peers.get(from);
    this.incoming.audit(from, account, true);
    if (peer && isPaired) {
      this.host.recount(from, { ...peer, draining: true });
      this.outgoing.takeBack(account);
    }
    peers.lose(from, 'its peer closed the bridge');
    this.host.recount(from, undefined);
  }
}

/** The turn of a done event is not offered to a participant, so its refusal is reported wherever it happens. */
const HERE = { runInAsyncScope: (task: () => unknown) => task() } as Turn['context'];

/** Waits for the turns of the broadcasts made so far, and then for the replies that those turns made. */
export function afterReplies(task: () => void): void {
  soon(() => soon(task));
}
