import { checkOptions, flag, limit, type Rule } from '../../bus/api/check-options.js';
import { QuickListenerTypeError } from '../../bus/api/errors.js';
import type { KeyOf, UntypedEvents } from '../../bus/api/event-map.js';
import { readKeys } from '../../bus/api/options.js';
import { openTelemetry, type OpenTelemetry } from '../../bus/api/tracing.js';
import { keysOrAll } from '../support/key-filter.js';
import type { Carrier } from '../transports/transport.js';

/**
 * The options of `bridge`.
 * @example bridge(bus, transport, { keys: ['job'], shareDone: true });
 */
export interface BridgeOptions<Events = UntypedEvents> {
  /** The keys that cross, or `null` for all. Nothing else leaves or enters. */
  keys: readonly KeyOf<Events>[] | null;
  /** What errors and the viewer call the link. Default: its transport and keys. */
  name?: string | undefined;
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
  /** Your `@opentelemetry/api` module. Between links that have it, a listener runs in the sender's trace and baggage. */
  openTelemetry?: OpenTelemetry | undefined;
}

/** Options that have been checked, with their defaults. */
export interface LinkSettings extends Readonly<BridgeOptions> {
  readonly maxBufferedBytes: number;
  readonly peerTimeout: number;
  /** `peerTimeout`, or its default for the waits that must end although it is `Infinity`. */
  readonly finiteTimeout: number;
}

const DEFAULT_MAX_BUFFERED_BYTES = 64_000_000;
const DEFAULT_PEER_TIMEOUT = 5_000;

const aboveZero = (unit: string): Rule => [
  `a number of ${unit} above 0, or Infinity`,
  (value) => typeof value === 'number' && value > 0,
];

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
  name: ['a string that is not empty', (value) => typeof value === 'string' && value !== ''],
  openTelemetry,
};

export function readOptions(options: BridgeOptions, { isBroker, label }: Carrier): LinkSettings {
  const checked = checkOptions('bridge', options, RULES, { required: 'keys' });
  const { group, direction, peerTimeout = DEFAULT_PEER_TIMEOUT } = checked;
  if (group !== undefined && !isBroker) refuse(`group works only over NATS, and this is a ${label}.`);
  if (group !== undefined && direction === 'out')
    refuse("a group shares what comes in, and direction is 'out'. Leave one out.");
  const maxBufferedBytes = checked.maxBufferedBytes ?? DEFAULT_MAX_BUFFERED_BYTES;
  const finiteTimeout = peerTimeout < Infinity ? peerTimeout : DEFAULT_PEER_TIMEOUT;
  return { ...checked, keys: readKeys(checked.keys), maxBufferedBytes, peerTimeout, finiteTimeout };
}

export function refuse(complaint: string): never {
  throw new QuickListenerTypeError(`bridge(): ${complaint}`);
}
