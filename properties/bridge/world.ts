import { AsyncLocalStorage } from 'node:async_hooks';
import * as bridging from '../../src/bridge/index.js';
import { createBus, type BusEvent } from '../../src/index.js';
import { Recording } from '../guarantees/recording.js';
import { all } from '../guarantees/trace.js';
import { SimulatedClock } from '../harness/simulated-clock.js';
import { Broker, Client } from './broker.js';
import { GROUP, GroupLedger } from './group-ledger.js';
import { asChannel, Presences, SimulatedPort, SimulatedWorker } from './ports.js';
import { KEYS, NODES, PEER_TIMEOUT, type Call, type Script } from './steps.js';
import { Wires, type Wire } from './wires.js';

/** One for all runs: Node 20 keeps each store enabled, and every promise pays for them all. */
const contexts = new AsyncLocalStorage<string>();

export const CURRENT = { createBus, ...bridging };
export type Library = Pick<typeof CURRENT, 'createBus' | 'bridge' | 'natsTransport' | 'portTransport'>;

const LATE = 1_200;
export const TIGHT = { maxBacklog: 2, maxBufferedBytes: 400 };

/** One life of a process. */
export interface Node extends ReturnType<Recording['watch']> {
  readonly index: number;
  readonly name: string;
  readonly inbox: Wire;
  readonly client: Client | undefined;
  readonly links: Map<object, bridging.Bridge>;
  /** The nodes that it has been connected with, with nothing on its way. */
  readonly met: Set<Node>;
  readonly timers: Set<unknown>;
  isRunning: boolean;
}

/** Buses, their links, and the media between them, on one clock and in one trace. */
export class World {
  readonly clock = new SimulatedClock();
  readonly wires: Wires;
  readonly recording: Recording;
  readonly ledger: GroupLedger;
  /** The latest life of each process. */
  readonly nodes: Node[] = [];
  /** What was reported and should not have been. */
  readonly surprises: unknown[] = [];
  /** What a step expected of a link, and did not get. */
  readonly letdowns: string[] = [];
  readonly #broker: Broker;
  readonly #presences = new Presences();
  #count = 0;

  constructor(
    readonly script: Script,
    /** What each node runs. */
    readonly libraryOf: (index: number) => Library,
  ) {
    this.wires = new Wires(script.seed);
    this.recording = new Recording({
      now: () => this.clock.now(),
      contexts,
      hasOneRoute: script.layout === 'nats' || script.layout === 'channel',
      destinations: (bus) => this.#destinationsOf(bus),
    });
    this.ledger = new GroupLedger(this.recording);
    this.#broker = new Broker(this.wires, 'secret', this.ledger);
    for (let index = 0; index < NODES; index++) this.start(index);
  }

  get running(): Node[] {
    return this.nodes.filter(({ isRunning }) => isRunning);
  }

  isMember({ index }: Pick<Node, 'index'>): boolean {
    return this.script.layout === 'group' && (index === 1 || index === 2);
  }

  start(index: number, refusals?: Pick<Partial<Client>, 'refusal' | 'muting'>): void {
    const { layout } = this.script;
    const name = `node ${index}.${this.#count++}`;
    const client = layout === 'nats' || layout === 'group' ? new Client(this.#broker) : undefined;
    if (client) Object.assign(client, refusals);
    const timers = new Set<unknown>();
    const options = { clock: this.#clockOf(timers), onUnhandledError: this.#reporterOf(name) };
    const watched = this.recording.watch(name, this.libraryOf(index).createBus, options, () => timers.size);
    const inbox = client?.down ?? this.wires.add();
    const node: Node = {
      ...watched,
      index,
      name,
      client,
      inbox,
      timers,
      links: new Map(),
      met: new Set(),
      isRunning: true,
    };
    const others = this.running.filter((other) => other.index !== index);
    this.nodes[index] = node;
    this.listen(node, KEYS);
    if (client) this.link(node, client);
    else if (layout === 'ports') {
      for (const other of others) {
        if (index === 0) this.pair(node, other);
        else if (other.index === 0) this.pair(other, node);
      }
    } else {
      const port = new SimulatedPort(inbox);
      for (const { links } of others) for (const other of links.keys()) port.join(other as SimulatedPort);
      this.link(node, port);
    }
  }

  pair(one: Node, other: Node): void {
    const Near = one.index === 0 ? SimulatedWorker : SimulatedPort;
    const ports = [new Near(one.inbox), new SimulatedPort(other.inbox)] as const;
    ports[0].join(ports[1]);
    this.link(one, ports[0]);
    this.link(other, ports[1]);
  }

  link(node: Node, medium: object): bridging.Bridge {
    const { bridge, natsTransport, portTransport } = this.libraryOf(node.index);
    const port = medium as SimulatedPort;
    const transport =
      medium instanceof Client
        ? natsTransport(medium, { subject: 'test' })
        : this.script.layout === 'channel'
          ? this.#presences.over(portTransport(asChannel(port)), node.inbox)
          : portTransport(port);
    const options = {
      keys: KEYS,
      peerTimeout: PEER_TIMEOUT,
      ...(this.script.isTight && TIGHT),
      ...(this.isMember(node) && { group: GROUP }),
    };
    const link = this.recording.within(`${node.name}'s bridge`, () => bridge(node.plain, transport, options));
    node.links.set(medium, link);
    if (node.client) this.ledger.restart(node.client);
    return link;
  }

  listen(node: Node, keys: readonly string[]): void {
    const role = this.script.roles[node.index];
    if (role === 'none') return;
    node.bus(keys).listen((data, respond) => {
      if (role === 'throws') throw Object.assign(new Error('broken'), { retry() {} });
      if (role === 'answers') return respond(data);
      return new Promise<void>((resolve) =>
        this.#clockOf(node.timers).setTimeout(() => resolve(respond(data)), LATE),
      );
    });
  }

  call(call: Call): void {
    const node = this.nodes[call.node] as Node;
    if (!node.isRunning) return;
    const handle = node.bus(call.keys);
    if (call.type === 'request') handle.request(this.#count++, { timeout: call.timeout }).catch(() => {});
    else if (call.type === 'broadcast') {
      const { client, links, name } = node;
      if (client && this.script.layout === 'group' && !this.isMember(node))
        this.ledger.owe(this.#count, name, client, links.get(client)?.state !== 'open');
      if (call.keys[0] === 'secret') this.ledger.excuse(this.#count);
      handle.broadcast(this.#count++);
    } else {
      void node.bus(KEYS).done();
      this.listen(node, KEYS);
    }
  }

  async pass(time: number): Promise<void> {
    await this.settle();
    const { clock } = this;
    for (const end = clock.now() + time; clock.now() < end;) {
      clock.advance(Math.min(end, ...[...clock.timers].map(({ due }) => due)) - clock.now());
      await this.settle();
    }
  }

  /** Lets all arrive that can, and has the guarantees judged if nothing is left on its way. */
  async settle(isFinal = false): Promise<void> {
    await this.wires.move();
    if (!this.wires.isQuiet) return;
    const connected = this.running.filter(({ client }) => (client?.state ?? 'connected') === 'connected');
    const hasHub = this.script.layout !== 'ports' || this.nodes[0]?.isRunning;
    for (const node of hasHub ? connected : []) for (const other of connected) node.met.add(other);
    const listeners = connected.filter(
      (node) => this.isMember(node) && this.script.roles[node.index] !== 'none',
    );
    const members = listeners.flatMap(({ client, links }) =>
      client && links.get(client)?.state === 'open' ? client : [],
    );
    for (const { client } of connected) if (client) this.ledger.acquaint(client, members);
    // What a link holds, or has lost in an outage, is judged once all are back.
    const isWaiting = this.running.some(({ links }) =>
      [...links.values()].some(({ state }) => state !== undefined && state !== 'open' && state !== 'closed'),
    );
    const heldElsewhere = isWaiting || connected.length < this.running.length ? Infinity : 0;
    this.recording.rest({ isFinal, heldElsewhere });
  }

  /** Takes a node out of the trace. */
  bury(node: Node, isSilent: boolean): void {
    node.isRunning = false;
    for (const timer of node.timers) this.clock.clearTimeout(timer as never);
    this.estrange(node, isSilent);
    this.recording.crash(node.name);
  }

  /** Nobody can tell of what was on its way to a link that has ended, nor with `isSilent` from it. */
  estrange(node: Node, isSilent: boolean): void {
    const isRelay = this.script.layout === 'ports' && node.index === 0;
    node.met.clear();
    for (const { met } of this.nodes) {
      if (isRelay) met.clear();
      else met.delete(node);
    }
    for (const { send, bus, to = [] } of all(this.recording.trace, 'send')) {
      for (const destination of to) {
        if (destination !== node.name && !(isSilent && bus === node.name) && !isRelay) continue;
        this.recording.add({ type: 'destroyed', send, bus: destination });
      }
    }
  }

  #clockOf(timers: Set<unknown>): Pick<SimulatedClock, 'now' | 'setTimeout' | 'clearTimeout'> {
    const { clock } = this;
    return {
      now: () => clock.now(),
      setTimeout(fire, milliseconds) {
        const timer = clock.setTimeout(() => timers.delete(timer) && fire(), milliseconds);
        timers.add(timer);
        return timer;
      },
      clearTimeout(timer) {
        timers.delete(timer);
        clock.clearTimeout(timer);
      },
    };
  }

  /** The ledger has what the group is owed, and a bus that relays one need not report it as unheard. */
  #destinationsOf(bus: string): string[] {
    const { layout, roles } = this.script;
    const { met } = this.nodes.find(({ name }) => name === bus) as Node;
    return this.running
      .filter((node) => node.name !== bus && met.has(node) && !this.isMember(node))
      .filter(({ index }) => layout !== 'ports' || roles[index] !== 'none')
      .map(({ name }) => name);
  }

  #reporterOf(bus: string): (error: unknown, event?: BusEvent) => void {
    return (error, event) => {
      const { name, message, count } = error as Error & { count: number };
      const unsent = count ?? Number(/did not take (\d+)/.exec(message)?.[1] ?? 0);
      if (name === 'QuickListenerLimitError') this.ledger.excuse(event?.data);
      else if (name === 'QuickListenerClosedError') this.ledger.report(bus, unsent, false);
      else if (message.includes('no member of the group')) this.ledger.report(bus, count, true);
      // Such an event is still owed to every link outside the group.
      if (message.startsWith('The group')) return;
      const sent = all(this.recording.trace, 'send');
      if (name === 'QuickListenerLimitError') {
        // Only ports relay here. Elsewhere, another bus can have refused only its own response.
        const refusable = sent.filter((each) => each.bus === bus || this.script.layout === 'ports');
        const { send, to = [] } =
          refusable.find(({ send }) => send === this.recording.nameOf(event?.data)) ?? {};
        // A refusal names its event, so it accounts for that one wherever it was going.
        for (const each of to) this.recording.add({ type: 'unheard', send: send as string, bus: each });
      } else if (message.includes('held broadcasts unsent')) {
        this.recording.add({ type: 'lost', bus: `${bus}'s link`, count: count * (NODES - 1) });
      } else if (name === 'QuickListenerLossError') {
        // On a port, one report stands for every bus beyond it.
        if (this.script.layout === 'ports')
          this.recording.add({ type: 'lost', bus, count: count * (NODES - 2) });
      } else if ((error as { operation?: string }).operation === 'publish') {
        // The server names only the subject.
        for (const { send, to = [] } of sent.filter(
          (each) => each.bus === bus && each.keys?.[0] === 'secret',
        ))
          for (const each of to) this.recording.add({ type: 'destroyed', send, bus: each });
      } else if (
        !/^broken$|^Permissions Violation$|^maximum subscriptions|did not take|may not have left|not back from an outage/.test(
          message,
        )
      ) {
        this.surprises.push(error);
      }
    };
  }
}
