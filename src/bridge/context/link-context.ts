import type { BusEvent } from '../../bus/api/event.js';
import type { Port } from '../../bus/port.js';
import type { KeyFilter } from '../support/key-filter.js';
import type { After } from '../support/timers.js';
import type { Carrier, Line } from '../transports/transport.js';
import type { Provenance } from '../wire/frame.js';
import type { BridgedBus, LinkNames } from './bridged-bus.js';
import type { LinkSettings } from './options.js';

/** What every part of a link may know. It names no part, so that the parts depend on each other in one direction. */
export interface LinkContext extends LinkSettings, LinkNames, Pick<Carrier, 'pack'> {
  readonly port: Port;
  readonly bridgedBus: BridgedBus;
  readonly line: Line;
  /** What peers call this link. */
  readonly address: string;
  /** The keys that enter, and those that leave. */
  readonly keysIn: KeyFilter;
  readonly keysOut: KeyFilter;
  /** The time by the bus's clock. It stands still if that clock tells none. */
  now(this: void): number;
  /** Its timers fire in the async context of the `bridge` call. */
  readonly after: After;
  /** The same, and they keep no process alive. */
  readonly afterInBackground: After;
  /** Whether the link's chart has the tag `carries`, so that it takes broadcasts and messages. */
  carries: boolean;
  /** The state of the link's chart. */
  state(this: void): string | undefined;
  /** Sends the link's chart an event. */
  tell(this: void, type: string): void;
  /** Says that the link may hold or await less than it did, which can end a `room()` or a `drain()`. */
  onProgress(this: void): void;
  /** Sends a message at once, past all that is held. A failure is reported and not thrown. */
  readonly sendNow: Line['send'];
  /** Tells the bus's observers that the link carried an event, or a response to it. */
  note(event: BusEvent, action: 'sent' | 'received' | 'answered', provenance: Provenance): void;
}
