import { EventEmitter } from 'node:events';
import { asTransport, CARRIER, type Carrier, type Transport } from '../../src/bridge/transports/transport.js';
import type { Wire } from './wires.js';

/** One end of a port or channel. As in a browser, a message that arrives with no listener is gone. */
export class SimulatedPort extends EventEmitter {
  /** The ends that get its messages. */
  readonly others = new Set<SimulatedPort>();

  #isClosed = false;

  /** `inbox` carries what is on its way to it. */
  constructor(readonly inbox: Wire) {
    super();
    this.once('close', () => (this.#isClosed = true));
  }

  /** As in Node, a closed port keeps nothing alive. */
  hasRef(): boolean {
    return !this.#isClosed;
  }

  join(other: SimulatedPort): void {
    this.others.add(other);
    other.others.add(this);
  }

  postMessage(message: unknown): void {
    for (const other of this.others) {
      const copy = structuredClone(message);
      other.inbox.messages.push(() => other.emit('message', copy));
    }
  }

  /** With `isTold`, the other ends get `close` after what it has posted. */
  break(isTold: boolean): void {
    this.inbox.messages.length = 0;
    for (const other of this.others) {
      other.others.delete(this);
      if (isTold) other.inbox.messages.push(() => other.emit('close'));
    }
    this.others.clear();
  }
}

/** The parent's end of the port to a worker thread of Node. */
export class SimulatedWorker extends SimulatedPort {
  terminate(): void {}

  /** The worker ends with an uncaught error, after what it has posted. */
  fail(error: Error): void {
    this.inbox.messages.push(
      () => this.listenerCount('error') > 0 && this.emit('error', error),
      () => this.emit('exit', 1),
    );
  }
}

/** A port that passes for a `BroadcastChannel`. */
export function asChannel(port: SimulatedPort): BroadcastChannel {
  const members = {
    name: 'simulated',
    postMessage: port.postMessage.bind(port),
    on: port.on.bind(port),
    off: port.off.bind(port),
    addEventListener: undefined,
    hasRef: undefined,
    ref: undefined,
    unref: undefined,
  };
  return Object.create(
    BroadcastChannel.prototype,
    Object.getOwnPropertyDescriptors(members),
  ) as BroadcastChannel;
}

/** Stands in for the platform's word on a silent peer, since every simulated link shares one thread. */
export class Presences {
  readonly #inboxes = new Map<string, Wire>();

  over(transport: Transport, inbox: Wire): Transport {
    const carrier = (transport as unknown as { [CARRIER]: Carrier })[CARRIER];
    return asTransport({
      ...carrier,
      open: (address, ...rest) => {
        this.#inboxes.set(address, inbox);
        return {
          ...carrier.open(address, ...rest),
          isBlocked: (peer) => Promise.resolve(this.#inboxes.get(peer.address)?.isStalled === true),
        };
      },
    });
  }
}
