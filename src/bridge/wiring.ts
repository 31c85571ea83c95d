import type { BusEvent } from '../bus/api/event.js';
import type { Port } from '../bus/port.js';
import type { BridgedBus } from './bridged-bus.js';
import type { AbsentGroups } from './outgoing/absent-groups.js';
import type { Flow } from './outgoing/flow.js';
import type { KeyFilter } from './key-filter.js';
import type { Latecomers } from './outgoing/latecomers.js';
import type { Outbox } from './outgoing/outbox.js';
import type { Peers } from './peers/peers.js';
import type { RollCall } from './peers/roll-call.js';
import type { Provenance } from './wire/frame.js';
import type { Carrier, Line } from './transports/transport.js';

/** Starts a timer that fires in the async context of the `bridge` call. Returns its cancellation. */
export type After = (milliseconds: number, fire: () => void) => () => void;

/** What the two directions of a link share. */
export interface Wiring extends Pick<Carrier, 'pack' | 'isBroker'>, Pick<Line, 'send'> {
  readonly port: Port;
  readonly bridgedBus: BridgedBus;
  readonly address: string;
  /** Follows "the bridge over". */
  readonly label: string;
  /** The keys that enter, and those that leave. */
  readonly inward: KeyFilter;
  readonly outward: KeyFilter;
  readonly group: string | undefined;
  readonly peers: Peers;
  readonly rollCall: RollCall;
  readonly outbox: Outbox;
  readonly flow: Flow;
  readonly latecomers: Latecomers;
  readonly absentGroups: AbsentGroups;
  /** `peerTimeout`, or its default for the waits that must end although it is `Infinity`. */
  readonly patience: number;
  readonly isPaired: boolean;
  readonly sharesDone: boolean;
  readonly after: After;
  /** Its timers keep no process alive. */
  readonly afterInBackground: After;
  /** Sends at once a message of the link's own, and reports a refusal. */
  readonly signal: Line['send'];
  /** Tells the bus's observers that the link carried an event, or a response to it. */
  note(event: BusEvent, action: 'sent' | 'received' | 'answered', source: Provenance): void;
}
