import type { AnyMachineSnapshot } from 'xstate';
import { linkMachine, type LinkWork } from '../../machines/link.js';
import { describeKeys } from '../bus/api/describe.js';
import { QuickListenerClosedError } from '../bus/api/errors.js';
import type { BusEvent, Keys } from '../bus/api/event.js';
import { type Child, type Port, type Subject } from '../bus/port.js';
import { soon } from '../bus/support/tasks.js';
import { startTimer } from '../bus/support/timer.js';
import { Incoming } from './incoming.js';
import { Outgoing } from './outgoing.js';
import { unreadable } from './faults.js';
import { createAddress, readFrame, type Frame, type Greeting, type Message } from './wire/frame.js';
import { KeyFilter } from './key-filter.js';
import { Outbox } from './outbox.js';
import { Peers } from './peers.js';
import { bridgedBusOf } from './bridged-bus.js';
import type { Carrier, Line } from './transports/transport.js';
import type { Wiring } from './wiring.js';

export interface LinkSettings {
  readonly keys: Keys;
  readonly shareDone: boolean;
  readonly maxBacklog: number | undefined;
  readonly peerTimeout: number;
}

/** One `bridge()` call. Its chart decides what it may do, and this carries that out. */
export class Link implements Subject, LinkWork {
  /** Names the link in an inspector. */
  readonly label: string;
  readonly ready: Promise<void>;
  readonly #closed: Promise<void>;
  /** Whether the chart has the tag `carries`. */
  carries = false;
  readonly #address = createAddress();
  readonly #wiring: Wiring;
  readonly #incoming: Incoming;
  readonly #outgoing: Outgoing;
  /** The peers from before an interruption that have not been heard from since. */
  readonly #missing = new Set<string>();
  readonly #peerTimeout: number;
  readonly #line: Line;
  readonly #child: Child;
  readonly #untap: () => void;
  #epoch = 0;
  #sends = false;
  #cancelDeadline: (() => void) | undefined;
  #becomeReady!: () => void;
  #neverReady!: (error: Error) => void;
  #becomeClosed!: (lineClosed: Promise<void> | void) => void;

  constructor(port: Port, carrier: Carrier, settings: LinkSettings) {
    const { keys, peerTimeout } = settings;
    const isPaired = carrier.pairedPort !== undefined;
    this.label = `${carrier.label}: ${keys ? describeKeys(keys) : 'all keys'}`;
    this.#peerTimeout = peerTimeout;
    const peers = new Peers(port.clock, peerTimeout, isPaired, {
      onLost: (address, cause) => {
        this.#outgoing.losePeer(address, cause);
        this.#incoming.abandon(address);
      },
      probe: (address) => this.#sayWhoIsHere('hello', address),
      owing: () => this.#outgoing.owing(),
    });
    this.#wiring = {
      port,
      peers,
      isPaired,
      bridgedBus: bridgedBusOf(port),
      filter: new KeyFilter(keys),
      outbox: new Outbox(port, this.label, settings.maxBacklog),
      sharesDone: settings.shareDone,
      pack: carrier.pack,
      send: (message) => this.#line.send(message),
      signal: (message) => this.#signal(message),
    };
    this.#incoming = new Incoming(this.#wiring);
    this.#outgoing = new Outgoing(this.#wiring);
    this.ready = new Promise(
      (resolve, reject) => ([this.#becomeReady, this.#neverReady] = [resolve, reject]),
    );
    // Awaiting `ready` is optional, so its rejection must not count as unhandled.
    this.ready.catch(() => {});
    this.#closed = new Promise((resolve) => (this.#becomeClosed = resolve));

    this.#line = carrier.open(this.#address, keys, {
      onMessage: (message) => this.#receive(message, carrier.label),
      onFault: (error) => port.report(error),
      onConnect: () => this.#tell('connect', 'count'),
      onDisconnect: () => this.#tell('disconnect'),
      onEnd: () => this.#tell('end'),
    });
    this.#untap = port.participate({
      onBroadcast: (event) => this.#stage(event),
      onTurn: (turn, findAsker) => this.#outgoing.depart(turn, findAsker),
      onDelivered: (event) => {
        if (event.type === 'done') this.#outgoing.depart({ event, respond: () => {} });
        this.#incoming.onDelivered(event);
      },
      onResponse: (event, value, isError) => this.#incoming.onResponse(event, value, isError),
    });
    this.#child = port.spawn('link', linkMachine, { work: this }, this);
    this.#child.begin();
  }

  close(): Promise<void> {
    this.#tell('close');
    return this.#closed;
  }

  greet(): void {
    this.#sayWhoIsHere('hello');
  }

  armDeadline(): void {
    if (this.#missing.size === 0) return;
    this.#cancelDeadline = startTimer(this.#wiring.port.clock, this.#peerTimeout, () => {
      this.#missing.clear();
      this.#tell('timeout');
    });
  }

  cancelDeadline(): void {
    this.#cancelDeadline?.();
  }

  losePeers(): void {
    this.#epoch++;
    for (const address of this.#wiring.peers.clear()) this.#missing.add(address);
    this.#outgoing.interrupt('the bridge lost its connection');
    this.#incoming.abandon();
  }

  /** The second microtask lets through the replies that the last turns made. */
  drain(): void {
    soon(() => soon(() => this.#tell('drained')));
  }

  hasAllPeers(): boolean {
    return this.#wiring.isPaired ? this.#wiring.peers.size > 0 : this.#missing.size === 0;
  }

  onStep(snapshot: AnyMachineSnapshot): void {
    if (snapshot.status !== 'active') return this.#shutDown();
    this.carries = snapshot.hasTag('carries');
    this.#sends = snapshot.hasTag('sends');
    this.#wiring.outbox.setOpen(this.#sends);
    if (this.#sends) this.#becomeReady();
  }

  onCrash(): void {
    this.#shutDown();
  }

  #tell(...types: string[]): void {
    for (const type of types) this.#child.send({ type });
  }

  #signal(message: Message): void {
    try {
      this.#line.send(message);
    } catch (error) {
      this.#wiring.port.report(error);
    }
  }

  #sayWhoIsHere(type: Greeting['type'], to?: string): void {
    this.#signal({ type, ...(to && { to }), keys: this.#wiring.filter.keys, epoch: this.#epoch });
  }

  #stage(event: BusEvent): void {
    const { arriving } = this.#wiring.bridgedBus;
    // A user's chart can broadcast from inside the call that posts an arrival.
    const arrival =
      arriving?.keys === event.keys && arriving.message.type === event.type ? arriving : undefined;
    if (this.carries && arrival?.by !== this.#incoming) this.#outgoing.stage(event, arrival?.message);
  }

  #receive(message: unknown, source: string): void {
    if (!this.carries) return;
    try {
      const frame = readFrame(message);
      if (frame.from !== this.#address && (frame.to ?? this.#address) === this.#address) this.#route(frame);
    } catch (cause) {
      this.#wiring.port.report(unreadable(source, cause));
    }
  }

  #route(frame: Frame): void {
    const { from } = frame;
    this.#wiring.peers.hear(from);
    switch (frame.type) {
      case 'data':
      case 'error':
      case 'done':
        return this.#incoming.take(from, frame);
      case 'cancel':
        return this.#incoming.cancel(from, frame.id);
      case 'hello':
      case 'welcome':
        this.#wiring.peers.meet(from, frame);
        if (frame.type === 'hello') this.#sayWhoIsHere('welcome', from);
        return this.#recount(from);
      case 'bye':
        this.#wiring.peers.lose(from, 'its peer closed the bridge');
        return this.#recount(from);
      default:
        return this.#outgoing.takeReply(from, frame);
    }
  }

  #recount(address: string): void {
    this.#missing.delete(address);
    this.#line.onPeers?.(this.#wiring.peers.size > 0);
    if (!this.#sends) this.#tell('count');
  }

  #shutDown(): void {
    this.carries = false;
    this.#untap();
    this.cancelDeadline();
    this.#wiring.peers.clear();
    const losses = this.#wiring.outbox.close();
    this.#outgoing.close('the bridge closed');
    this.#incoming.abandon();
    try {
      this.#line.send({ type: 'bye' });
    } catch {
      // The transport has ended, which is what the peers would have been told.
    }
    this.#becomeClosed(this.#line.close());
    const closedError = (detail: string): Error =>
      new QuickListenerClosedError(`The bridge over ${this.label} closed ${detail}.`);
    this.#neverReady(closedError('before it was ready. Check that the other side calls bridge()'));
    if (losses === 0) return;
    this.#wiring.port.report(
      closedError(`with ${losses} held broadcasts unsent. Await ready before close()`),
    );
  }
}
