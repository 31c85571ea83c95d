import { checkOptions, hasMethods, type Rule } from '../../bus/api/check-options.js';
import { badInput, describe } from '../../bus/api/describe.js';
import { packAsText } from '../wire/body-text.js';
import type { Connection } from './nats-connection.js';
import { NatsLine } from './nats-line.js';
import { Subjects } from './nats-subjects.js';
import { asTransport, type Transport } from './transport.js';

/**
 * The options of `natsTransport`.
 * @example natsTransport(connection, { subject: 'shop.events' });
 */
export interface NatsTransportOptions {
  /** Bridges with the same subject hear each other. They use only subjects under it. */
  subject: string;
}

const subjectRule: Rule = [
  'a NATS subject of up to 256 characters, with no space, wildcard or empty part',
  (value) => typeof value === 'string' && value.length <= 256 && /^[^\s.*>]+(\.[^\s.*>]+)*$/.test(value),
];

/**
 * A transport over your own connection from an official `@nats-io` client, which stays yours to close.
 * @example bridge(bus, natsTransport(await connect({ servers }), { subject: 'shop' }), { keys: ['order'] });
 */
export function natsTransport(connection: Connection, options: NatsTransportOptions): Transport {
  if (!hasMethods(connection, 'publish', 'subscribe', 'flush', 'status', 'isClosed', 'isDraining')) {
    throw badInput('natsTransport(): the connection', 'the awaited result of a NATS connect()', connection);
  }
  checkOptions('natsTransport', options, { subject: subjectRule }, { required: 'subject' });
  const { subject } = options;
  const label = `NATS ${describe(subject)}`;
  return asTransport({
    label,
    pack: packAsText,
    pairedPort: undefined,
    isBroker: true,
    open: (address, keys, listener, group) =>
      new NatsLine(connection, new Subjects(subject), label, address, keys, listener, group).open(),
  });
}
