import { SimulatedClock } from 'xstate';
import { packAsText } from '../../src/bridge/wire/body-text.js';
import { FrameWriter, readText } from '../../src/bridge/wire/frame-text.js';
import { bridge } from '../../src/bridge/index.js';
import { asTransport } from '../../src/bridge/transports/transport.js';
import { registryOf, settle, setUp } from '../harness.js';

function rethrow(error) {
  throw error;
}

/** A medium in memory. Messages lie in each end's inbox, as text, until the test moves them. An end that `isBlocked` reads none. */
export class Medium {
  ends = [];
  sent = [];

  /** Whether links may pack their messages as they would for NATS. */
  packs = false;

  constructor(
    readonly isPaired = false,
    readonly isBroker = false,
  ) {}

  attach() {
    const end = { inbox: [], sent: [], listener: undefined, isDown: false, transport: undefined };
    const write = (text) => {
      if (end.isDown) return;
      for (const { sent } of [this, end]) sent.push(text);
      for (const other of this.ends) if (other !== end && !other.isDown) other.inbox.push(text);
    };
    end.transport = asTransport({
      label: 'memory',
      pack: packAsText,
      isBroker: this.isBroker,
      pairedPort: this.isPaired ? end : undefined,
      open: (address, _keys, listener) => {
        const writer = new FrameWriter(address, { write, limit: () => Infinity, onLost: rethrow });
        const send = (message, packing) => writer.add(message, this.packs ? packing : 'run');
        Object.assign(end, { listener, address });
        const isBlocked = async (peer) =>
          this.ends.some((each) => each.address === peer.address && each.isBlocked);
        queueMicrotask(() => listener.onConnect());
        return { send, close: writer.flush, ...(!this.isBroker && { isBlocked }) };
      },
    });
    this.ends.push(end);
    return end;
  }

  get types() {
    return this.sent.map((text) => JSON.parse(text).type);
  }
}

export const hand = (end, text) =>
  readText(
    () => text,
    (message) => end.listener?.onMessage(message),
    rethrow,
  );

export function disconnect(end) {
  end.isDown = true;
  end.inbox.length = 0;
  end.listener.onDisconnect();
}

export function reconnect(end) {
  end.isDown = false;
  end.listener.onConnect();
}

/** Buses on one simulated clock, and the media between them. */
export class Network {
  clock = new SimulatedClock();
  media = [];

  medium(isPaired = false, isBroker = false) {
    const medium = new Medium(isPaired, isBroker);
    this.media.push(medium);
    return medium;
  }

  node(options = {}) {
    return setUp({ clock: this.clock, ...options });
  }

  join(node, medium, options = {}) {
    const end = medium.attach();
    const link = bridge(node.bus, end.transport, { keys: null, ...options });
    return { ...node, end, link, ...link };
  }

  /** Moves messages until none is left. */
  async settle() {
    for (;;) {
      await settle();
      const busy = this.media
        .flatMap(({ ends }) => ends)
        .filter(({ inbox, isBlocked }) => inbox.length > 0 && !isBlocked);
      if (busy.length === 0) return;
      for (const end of busy) for (const text of end.inbox.splice(0)) hand(end, text);
    }
  }

  async pass(milliseconds) {
    for (let passed = 0; passed < milliseconds; passed += 250) {
      await this.settle();
      this.clock.increment(Math.min(250, milliseconds - passed));
    }
    await this.settle();
  }
}

/** One bus for each set of options, all bridged over one medium and ready. */
async function connect(isPaired, everyOptions, isBroker = false) {
  const network = new Network();
  const medium = network.medium(isPaired, isBroker);
  const nodes = everyOptions.map((options) => network.join(network.node(), medium, options));
  await network.settle();
  return { network, medium, nodes, a: nodes[0], b: nodes[1], c: nodes[2] };
}

export const pair = (first = {}, second = first) => connect(true, [first, second]);

export const group = (...everyOptions) => connect(false, everyOptions);

/** Its links may have a `group`, though each member gets every event. */
export const brokered = (...everyOptions) => connect(false, everyOptions, true);

/** One bus for each set of a bus's options, all bridged over one medium and ready. Two are paired. */
export async function buses(...everyOptions) {
  const network = new Network();
  const medium = network.medium(everyOptions.length === 2);
  const [a, b, c] = everyOptions.map((options) => network.join(network.node(options), medium));
  await network.settle();
  return { network, medium, a, b, c };
}

/** A hub with a paired link to each of two other buses. */
export async function star(hubOptions) {
  const network = new Network();
  const hub = network.node(hubOptions);
  const [left, right] = [network.medium(true), network.medium(true)].map((medium) => {
    network.join(hub, medium);
    return { ...network.join(network.node(), medium), medium };
  });
  await network.settle();
  return { network, hub, left, right };
}

export const linksOf = (bus) => [...registryOf(bus).children].filter(({ kind }) => kind === 'link');
