// What a program did to one or more buses and what it saw, in the order it happened. An entry holds only what
// a user can observe. `Recording` writes traces, and a simulation adds what it alone knows, such as a crash.

/** Some keys, or `null` for all. */
export type Keys = readonly string[] | null;

/** A bus accepted a broadcast. */
export interface Send {
  type: 'send';
  /** Names the payload, which no other broadcast in the trace has. */
  send: string;
  bus: string;
  keys: Keys;
  /** Whether it is a `request`, whose promise tells what became of it. */
  isRequest: boolean;
  /** Whether it is a `request` or a `requestAll`, whose caller can give up. */
  hasCaller?: boolean;
  isError?: boolean;
  isSerial?: boolean;
  /** Whether another was broadcast during its call, as by a `whileActive`, so that neither came first. */
  enclosesAnother?: boolean;
  /** Whether all that its bus sends takes one route to each other bus, and goes to no group. */
  hasOneRoute?: boolean | undefined;
  /** How many times it may be sent, if a chart sends it again. */
  attempts: number;
  /** The buses that must each account for it. If left out, it is enough that any does. */
  to?: readonly string[] | undefined;
}

/** A listener, stream, wait or retention began. */
export interface Join {
  type: 'join';
  receiver: string;
  bus: string;
  keys: Keys;
}

/** A receiver can take events with no `take` to show it, as an unread stream does, until it is `gone`. */
export interface Hidden extends Omit<Join, 'type'> {
  type: 'hidden';
}

/** A listener with no check or filter is in place, and so must get all that is addressed to it. */
export interface Hears extends Omit<Join, 'type'> {
  type: 'hears';
  pattern?: { text: string; separator: string } | undefined;
  hearsData: boolean;
  hearsErrors: boolean;
  /** Whether it is on keys by name, and a user's key chart stands before it. */
  isBehindChart?: boolean | undefined;
}

/**
 * `lagging`: a receiver can get an event after its turn, because it was paused or takes one at a time. `left`: the
 * program has removed a listener. `gone`: a receiver can take nothing more.
 */
export interface ReceiverChange {
  type: 'lagging' | 'left' | 'gone';
  receiver: string;
}

/** A receiver got a broadcast. */
export interface Take {
  type: 'take';
  send: string;
  bus: string;
  receiver: string;
  /** A `handler` is a callback that can respond, a `watcher` is passive, and a `reader` is a stream or wait. */
  as: 'handler' | 'watcher' | 'reader';
  /** The `send` or `done` in whose async context a callback ran, if any. */
  context?: string | undefined;
}

/** A listener's `onDone` ran. */
export interface Closed {
  type: 'closed';
  receiver: string;
  context?: string | undefined;
}

/** `unheard`: the bus told `onUnheard`. `destroyed`: a simulation knows that nobody is left who could tell. */
export interface Missed {
  type: 'unheard' | 'destroyed';
  reason?: string;
  send: string;
  bus: string;
}

/** A bus reported that it has lost this many events. */
export interface Lost {
  type: 'lost';
  bus: string;
  count: number;
}

/** A call returned a promise. That of a broadcast has the name of its `send`. */
export interface Wait {
  type: 'wait';
  wait: string;
  bus: string;
  /** The time of its `timeout`, or `Infinity`. */
  due: number;
}

/** `done()` was called. Its promise is the wait of the same name. */
export interface Done {
  type: 'done';
  done: string;
  bus: string;
  keys: Keys;
}

export interface Settle {
  type: 'settle';
  wait: string;
  /** `refused` is a policy's doing. */
  outcome: 'resolved' | 'no-listener' | 'refused' | 'rejected';
  /** Whether its own timeout or signal ended it. */
  hasGivenUp?: boolean;
}

/** What one bus says of itself. */
export interface Holdings {
  /** Each key that exists, and whether it has a member or holds an event. */
  keys: readonly { key: string; isInUse: boolean }[];
  listeners: number;
  waits: number;
  /** Events that are queued or in a backlog. */
  held: number;
  /** The most that its limits let it hold. */
  mostHeld: number;
  dropped: number;
  maxIdleKeys: number;
  /** Callbacks whose promises are pending. */
  running: number;
  /** Timers that are set, where they can be counted. */
  timers?: number | undefined;
}

/** No microtask is pending and no message is on its way, so nothing happens until time passes or a call is made. */
export interface Rest {
  type: 'rest';
  time: number;
  /** A bus that has crashed is left out. */
  buses: Readonly<Record<string, Holdings>>;
  /** How many more events are held outside the buses, as by a link that is not connected. */
  heldElsewhere: number;
  /** Whether every delay has had its time too, so that what has not ended by now never will. */
  isFinal: boolean;
}

export type Entry =
  Send | Join | Hidden | Hears | ReceiverChange | Take | Closed | Missed | Lost | Wait | Done | Settle | Rest;

export type Trace = readonly Entry[];

/** An entry with its place in the trace. */
export type Placed<Type extends Entry['type']> = Entry & { type: Type; at: number };

/** The entries of one type. */
export function all<Type extends Entry['type']>(trace: Trace, type: Type): Placed<Type>[] {
  const found: Placed<Type>[] = [];
  trace.forEach((entry, at) => {
    if (entry.type === type) found.push({ ...(entry as Entry & { type: Type }), at });
  });
  return found;
}

export const overlap = (some: Keys, others: Keys): boolean =>
  some === null || others === null || some.some((key) => others.includes(key));
