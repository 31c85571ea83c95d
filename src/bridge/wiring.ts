import type { Port } from '../bus/port.js';
import type { Message } from './wire/frame.js';
import type { KeyFilter } from './key-filter.js';
import type { Outbox } from './outbox.js';
import type { Peers } from './peers.js';
import type { BridgedBus } from './bridged-bus.js';
import type { Carrier } from './transports/transport.js';

/** What the two directions of a link share. */
export interface Wiring {
  readonly port: Port;
  readonly bridgedBus: BridgedBus;
  readonly filter: KeyFilter;
  readonly peers: Peers;
  readonly outbox: Outbox;
  readonly isPaired: boolean;
  readonly sharesDone: boolean;
  readonly pack: Carrier['pack'];
  /** Sends at once, and throws if the transport refuses. */
  send(message: Message): void;
  /** Sends at once a message of the link's own, and reports a refusal. */
  signal(message: Message): void;
}
