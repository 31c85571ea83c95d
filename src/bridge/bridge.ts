import type { linkChart } from '../../machines/link.js';
import type { Bus } from '../bus/api/bus.js';
import { checkOptions, flag, hasMethods, isAmount, limit, type Rule } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import type { KeyOf, UntypedEvents } from '../bus/api/event-map.js';
import { portOf } from '../bus/port.js';
import { readKeys } from '../bus/api/options.js';
import { keysOrAll } from './key-filter.js';
import { Link } from './link.js';
import { DEFAULT_PEER_TIMEOUT } from './peers/peers.js';
import { CARRIER, type Carrier, type Transport } from './transports/transport.js';

/**
 * The options of `bridge`.
 * @example bridge(bus, transport, { keys: ['job'], shareDone: true });
 */
export interface BridgeOptions<Events = UntypedEvents> {
  /** The keys that cross, or `null` for all. Nothing else leaves or enters. */
  keys: readonly KeyOf<Events>[] | null;
  /** Which way events cross. An `'out'` link gets only the answers to its own requests. Default: `'both'`. */
  direction?: 'both' | 'out' | 'in' | undefined;
  /** Over NATS, exactly one of the links with this name gets each event. They should bridge the same keys. */
  group?: string | undefined;
  /** Lets `done()` cross, to and from peers that also set it. Default: `false`. */
  shareDone?: boolean | undefined;
  /** The most messages held while the link is not ready. Default: the bus's `maxBacklog`. */
  maxBacklog?: number | undefined;
  /** The most bytes, roughly, that an open link has on their way. Later broadcasts are refused. Default: 64 MB. */
  maxBufferedBytes?: number | undefined;
  /** On NATS or a `BroadcastChannel`, the milliseconds after which a silent peer counts as gone. Default: 5,000. */
  peerTimeout?: number | undefined;
}

/**
 * A state of `linkChart`.
 * @example const isUp = link.state === 'open';
 */
export type LinkState = keyof (typeof linkChart)['states'];

/**
 * A running bridge.
 * @example const { ready, close } = bridge(bus, transport, { keys: null });
 */
export interface Bridge {
  /** Resolves when broadcasts first cross. It rejects with `QuickListenerClosedError` if the bridge closes sooner. */
  readonly ready: Promise<void>;
  /** Resolves when the bridge has ended: with the cause, or `undefined` after `close()`. It never rejects. */
  readonly closed: Promise<Error | undefined>;
  /** The state of its chart now. */
  readonly state: LinkState;
  /** Resolves when the link can take more broadcasts, or has closed. */
  room(
    this: void,
    options?: { timeout?: number | undefined; signal?: AbortSignal | undefined },
  ): Promise<void>;
  /**
   * Takes no new events, finishes and answers those that it has taken, awaits its own requests, and closes. After `timeout`, by default
   * 30,000 ms, it closes all the same and rejects with `QuickListenerTimeoutError`.
   */
  drain(this: void, options?: { timeout?: number | undefined }): Promise<void>;
  /** Stops the bridge, and resolves when earlier broadcasts have left. The port or connection stays open. */
  close(this: void): Promise<void>;
}

const DEFAULT_MAX_BUFFERED_BYTES = 64_000_000;
const DEFAULT_DRAIN_TIMEOUT = 30_000;

const aboveZero = (unit: string): Rule => [
  `a number of ${unit} above 0, or Infinity`,
  (value) => typeof value === 'number' && value > 0,
];
const timeout: Rule = ['a number of milliseconds from 0, or Infinity', isAmount];
const signal: Rule = ['an AbortSignal', (value) => hasMethods(value, 'addEventListener', 'throwIfAborted')];

const RULES: Record<keyof BridgeOptions, Rule> = {
  keys: keysOrAll,
  shareDone: flag,
  maxBacklog: limit,
  peerTimeout: aboveZero('milliseconds'),
  maxBufferedBytes: aboveZero('bytes'),
  direction: ["'both', 'out' or 'in'", (value) => value === 'both' || value === 'out' || value === 'in'],
  group: [
    'a name of 1 to 256 letters, digits or any of "_.:/-"',
    (value) => typeof value === 'string' && /^[\w.:/-]{1,256}$/.test(value),
  ],
};

const linkByPort = new WeakMap<object, Link>();

/**
 * Carries some keys of a bus to and from the buses at the far side of a transport.
 * @example
 * const link = bridge(bus, portTransport(worker), { keys: ['resize'] });
 * const thumbnail = await bus('resize').request(image);
 * await link.close();
 */
export function bridge<Events, State extends string>(
  bus: Bus<Events, State>,
  transport: Transport,
  options: BridgeOptions<NoInfer<Events>>,
): Bridge {
  const port = portOf(bus, 'bridge');
  const carrier = (transport as { [CARRIER]?: Carrier } | undefined)?.[CARRIER];
  if (!carrier)
    throw badInput('bridge(): the transport', 'from portTransport() or natsTransport()', transport);
  const checked = checkOptions('bridge', options, RULES, { required: 'keys' });
  const { direction = 'both', group, shareDone = false, maxBacklog } = checked;
  const { peerTimeout = DEFAULT_PEER_TIMEOUT, maxBufferedBytes = DEFAULT_MAX_BUFFERED_BYTES } = checked;
  if (group !== undefined && !carrier.isBroker) {
    throw new QuickListenerTypeError(`bridge(): group works only over NATS, and this is a ${carrier.label}.`);
  }
  if (group !== undefined && direction === 'out') {
    throw new QuickListenerTypeError(
      `bridge(): a group shares what comes in, and direction is 'out'. Leave one out.`,
    );
  }
  const { pairedPort } = carrier;
  const previous = pairedPort && linkByPort.get(pairedPort);
  if (previous?.carries) {
    throw new QuickListenerTypeError(
      `bridge(): this ${carrier.label} carries a bridge already. Close that one, or list all the keys in one.`,
    );
  }
  const keys = readKeys(checked.keys);
  const settings = { keys, direction, group, shareDone, maxBacklog, maxBufferedBytes, peerTimeout };
  const link = new Link(port, carrier, settings, previous?.ended);
  if (pairedPort) linkByPort.set(pairedPort, link);
  return {
    ready: link.ready,
    closed: link.closed,
    get state() {
      return link.state as LinkState;
    },
    room: async (options = {}) => link.room.wait(checkOptions('room', options, { timeout, signal })),
    drain: async (options = {}) =>
      link.finish(checkOptions('drain', options, { timeout }).timeout ?? DEFAULT_DRAIN_TIMEOUT),
    close: () => link.close(),
  };
}
