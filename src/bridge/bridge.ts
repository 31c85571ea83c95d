import type { linkChart } from '../../machines/link.js';
import type { Bus } from '../bus/api/bus.js';
import { checkOptions, hasMethods, isAmount, type Rule } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { portOf } from '../bus/port.js';
import { assembleLink } from './assemble.js';
import { readOptions, refuse, type BridgeOptions } from './context/options.js';
import type { Link } from './link.js';
import { CARRIER, type Carrier, type Transport } from './transports/transport.js';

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

const DEFAULT_DRAIN_TIMEOUT = 30_000;

const timeout: Rule = ['a number of milliseconds from 0, or Infinity', isAmount];
const signal: Rule = ['an AbortSignal', (value) => hasMethods(value, 'addEventListener', 'throwIfAborted')];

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
  const settings = readOptions(options as BridgeOptions, carrier);
  const { pairedPort } = carrier;
  const previous = pairedPort && linkByPort.get(pairedPort);
  if (previous?.context.carries)
    refuse(`this ${carrier.label} carries a bridge already. Close that one, or list all the keys in one.`);
  const link = assembleLink(port, carrier, settings, previous?.ended.promise);
  if (pairedPort) linkByPort.set(pairedPort, link);
  return {
    ready: link.ready.promise,
    closed: link.closed.promise,
    get state() {
      return link.state as LinkState;
    },
    room: async (options = {}) => link.senders.wait(checkOptions('room', options, { timeout, signal })),
    drain: async (options = {}) =>
      link.drainWithin(checkOptions('drain', options, { timeout }).timeout ?? DEFAULT_DRAIN_TIMEOUT),
    close: () => link.close(),
  };
}
