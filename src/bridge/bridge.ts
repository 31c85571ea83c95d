import type { Bus } from '../bus/api/bus.js';
import { checkOptions, flag, limit, type Rule } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import type { KeyOf, UntypedEvents } from '../bus/api/event-map.js';
import { portOf } from '../bus/port.js';
import { readKeys } from '../bus/api/options.js';
import { keysOrAll } from './key-filter.js';
import { Link } from './link.js';
import { CARRIER, type Carrier, type Transport } from './transports/transport.js';

/**
 * The options of `bridge`.
 * @example bridge(bus, transport, { keys: ['job'], shareDone: true });
 */
export interface BridgeOptions<Events = UntypedEvents> {
  /** The keys that cross, or `null` for all. Nothing else leaves or enters. */
  keys: readonly KeyOf<Events>[] | null;
  /** Lets `done()` cross, to and from peers that also set it. Default: `false`. */
  shareDone?: boolean | undefined;
  /** The most messages held while the link is not ready. Default: the bus's `maxBacklog`. */
  maxBacklog?: number | undefined;
  /** On NATS or a `BroadcastChannel`, the milliseconds after which a silent peer counts as gone. Default: 5,000. */
  peerTimeout?: number | undefined;
}

/**
 * A running bridge.
 * @example const { ready, close } = bridge(bus, transport, { keys: null });
 */
export interface Bridge {
  /** Resolves when broadcasts first cross. It rejects with `QuickListenerClosedError` if the bridge closes sooner. */
  readonly ready: Promise<void>;
  /** Stops the bridge, and resolves when earlier broadcasts have left. The port or connection stays open. */
  close(this: void): Promise<void>;
}

const DEFAULT_PEER_TIMEOUT = 5_000;

const RULES: Record<keyof BridgeOptions, Rule> = {
  keys: keysOrAll,
  shareDone: flag,
  maxBacklog: limit,
  peerTimeout: [
    'a number of milliseconds above 0, or Infinity',
    (value) => typeof value === 'number' && value > 0,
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
  checkOptions('bridge', options, RULES, { required: 'keys' });
  const { pairedPort } = carrier;
  if (pairedPort && linkByPort.get(pairedPort)?.carries) {
    throw new QuickListenerTypeError(
      `bridge(): this ${carrier.label} carries a bridge already. Close that one, or list all the keys in one.`,
    );
  }
  const { keys, shareDone = false, maxBacklog, peerTimeout = DEFAULT_PEER_TIMEOUT } = options;
  const link = new Link(port, carrier, { keys: readKeys(keys), shareDone, maxBacklog, peerTimeout });
  if (pairedPort) linkByPort.set(pairedPort, link);
  return { ready: link.ready, close: () => link.close() };
}
