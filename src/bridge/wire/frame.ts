import { flag, type Rule } from '../../bus/api/check-options.js';
import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import type { EventType, Keys } from '../../bus/api/event.js';
import type { TraceHeaders } from '../../bus/api/tracing.js';
import type { Body } from './body.js';
import { keysOrAll as keys } from '../support/key-filter.js';

export const VERSION = 1;
/** Counts the additions to version 1, which older readers ignore. */
export const REVISION = 1;

/** How many events a link has sent to each address. */
export type Counts = readonly (readonly [keys: Keys, count: number])[];

/** What a link says of the events between it and its peers, so that they can tell what is missing. */
export interface Totals {
  readonly sent?: Counts | undefined;
  /** The id of the latest event that `sent` covers. */
  readonly lastId?: number | undefined;
  /** On a paired port: whose events it has read, and how many. */
  readonly read?: readonly [address: string, count: number] | undefined;
}

/** A link says that it is there, and what it bridges. Each `hello` is answered by a `welcome`. */
export interface Greeting extends Totals {
  readonly type: 'hello' | 'welcome';
  readonly keys: Keys;
  /** Counts the link's interruptions, so that a peer can tell that messages may have been lost. */
  readonly epoch: number;
  /** Release 0.1.0 has none, and knows none of the fields that can be left out, save `awaited`. */
  readonly revision?: number | undefined;
  readonly group?: string | undefined;
  /** Its bus has never had a receiver on these keys. */
  readonly idle?: boolean | undefined;
  /** It takes no more events, and has sent a receipt for each that it took. */
  readonly draining?: boolean | undefined;
  /** On a channel in Node, the id of its thread. */
  readonly thread?: number | undefined;
  /** A checksum of the links that it knows, if it is sure that it knows all. */
  readonly roll?: number | undefined;
  /** In a probe on a channel or of a group's member, the id of the latest event sent. The answer gives it back as `readUpTo`. */
  readonly sentUpTo?: number | undefined;
  readonly readUpTo?: number | undefined;
}

export interface EventMessage {
  readonly type: EventType;
  /** It rises with each event from one link. */
  id: number;
  /** The bus that the broadcast was first made on, and its number there. */
  readonly origin: string;
  originId: number;
  readonly keys: Keys;
  /** A relay lets it out after later events of its origin, so it must not be dropped as overtaken. */
  late?: boolean | undefined;
  /** The sender's OpenTelemetry trace and baggage. */
  trace?: TraceHeaders | undefined;
  /** Whether the sender waits for a response, and so wants a receipt. */
  awaited?: boolean | undefined;
  /** What is awaited, if it is not a `request`: the responses of a `requestAll`, or any for a
   * `waitForResponse`. `none` marks a request that had settled before it left. */
  wants?: 'all' | 'any' | 'none' | undefined;
  /** On a shared medium, its place among the link's events to this address. */
  seq?: number | undefined;
  /** The sender's group, whose other members skip it. */
  group?: string | undefined;
  /** The groups that skip this copy, since they will get another. That one has `onlyFor`. */
  notFor?: readonly string[] | undefined;
  readonly onlyFor?: string | undefined;
  /** Names the weave that it is part of. The last event of each part has the keys of the parts still to come. */
  readonly weave?: number | undefined;
  readonly next?: Keys | undefined;
  to?: string | undefined;
  body?: Body | undefined;
}

/** What identifies a broadcast on every bus that it reaches. */
export type Provenance = Pick<EventMessage, 'origin' | 'originId'>;

/** With `keys` and `seq`, it comes in place of the request, so that a late peer finds no gap there. */
export interface Cancellation extends Partial<Pick<EventMessage, 'keys' | 'seq'>> {
  readonly type: 'cancel';
  /** Why the sender no longer waits. With none, it was aborted or closed, or is of release 0.1.0. */
  readonly why?: 'settled' | 'timeout' | undefined;
}

/** An awaited event reached no listener. */
export interface Unheard {
  readonly type: 'unheard';
  /** A sentence on what kept it from one. */
  refusal?: string | undefined;
  /** If a policy did that: its name, its state, and what it did with the event. */
  readonly policy?: string | undefined;
  readonly state?: string | undefined;
  readonly verdict?: string | undefined;
}

/** What follows an event, which `id` names. All but `cancel` and `ruling` go back to the event's sender. */
export type Reply = { readonly id: number } & (
  | { readonly type: 'response'; readonly isError: boolean; readonly body: Body }
  | { readonly type: 'responses' | 'failed'; readonly body: Body }
  | { readonly type: 'taken' | 'claim' }
  | Unheard
  | { readonly type: 'ruling'; readonly isGranted: boolean }
  | Cancellation
);

export interface Bye extends Totals {
  readonly type: 'bye';
  /** The id of the latest request that the link has given up as heard by nobody. */
  readonly unheard?: number | undefined;
}

/** Says whether the sender will wait for the addressee's word on each later request. */
type Known = { readonly type: 'known'; readonly isKnown: boolean };

export type Message = (Greeting | EventMessage | Reply | Bye | Known) & {
  readonly to?: string | undefined;
  /** Set only to speak for another member of the link's group, or for the link that it replaces. */
  readonly from?: string;
};

/** A message as it crosses. */
export type Frame = Message & { readonly quickListener: typeof VERSION; readonly from: string };

export const isEvent = (frame: Frame): frame is Frame & EventMessage =>
  frame.type === 'data' || frame.type === 'error' || frame.type === 'done';
export const isGreeting = (frame: Frame): frame is Frame & Greeting =>
  frame.type === 'hello' || frame.type === 'welcome';

// An address becomes part of a NATS subject, so it must never hold a dot, a space or a wildcard.
const ADDRESS = /^[\w-]{1,64}$/;

const optional = ([what, accepts]: Rule): Rule => [what, (value) => value === undefined || accepts(value)];

/** Each field remembers its last address, since the next message nearly always has the same. */
function addressRule(): Rule {
  let last = 'none';
  const accepts = (value: unknown): boolean => {
    if (value !== last && typeof value === 'string' && ADDRESS.test(value)) last = value;
    return value === last;
  };
  return ['an address', accepts];
}

const address = addressRule();
const origin = addressRule();
const to = addressRule();
const count: Rule = ['a whole number', (value) => Number.isSafeInteger(value) && (value as number) >= 0];
const body: Rule = ['a list that starts with a value', (value) => Array.isArray(value) && value.length > 0];

const text: Rule = ['a string', (value) => typeof value === 'string'];
const texts: Rule = ['an object of strings', (each) => isObject(each) && Object.values(each).every(text[1])];
const counted = (rule: Rule) => (pair: unknown) =>
  Array.isArray(pair) && rule[1](pair[0]) && count[1](pair[1]);
const listOf = (accepts: Rule[1]) => (value: unknown) =>
  Array.isArray(value) && Array.from(value).every(accepts);

const TOTALS = {
  sent: optional(['a list of keys with their counts', listOf(counted(keys))]),
  lastId: optional(count),
  read: optional(['an address with a count', counted(address)]),
};
const GREETING = {
  keys,
  epoch: count,
  group: optional(text),
  thread: optional(count),
  sentUpTo: optional(count),
  readUpTo: optional(count),
  ...TOTALS,
};
const DONE = {
  id: count,
  origin,
  originId: count,
  keys,
  seq: optional(count),
  notFor: optional(['a list of groups', listOf(text[1])]),
  onlyFor: optional(text),
};
const BROADCAST = { ...DONE, awaited: optional(flag), trace: optional(texts), body };
const REPLY = { to, id: count };

const FIELDS = new Map<unknown, [string, Rule][]>(
  Object.entries({
    hello: GREETING,
    welcome: GREETING,
    bye: { ...TOTALS, unheard: optional(count) },
    data: { ...BROADCAST, next: optional(keys) },
    error: BROADCAST,
    done: DONE,
    response: { ...REPLY, isError: flag, body },
    responses: { ...REPLY, body },
    failed: { ...REPLY, body },
    taken: REPLY,
    unheard: { ...REPLY, refusal: optional(text), policy: optional(text), state: optional(text) },
    cancel: { ...REPLY, keys: optional(keys), seq: optional(count) },
    claim: REPLY,
    ruling: { ...REPLY, isGranted: flag },
    known: { to, isKnown: flag },
  }).map(([type, fields]) => [type, Object.entries({ from: address, to: optional(to), ...fields })]),
);

export function frameOf(from: string, message: Message): Frame {
  return { quickListener: VERSION, from, ...message };
}

const LATER_TYPES = new Set(['responses', 'claim', 'ruling', 'known']);

/** On a channel every link reads every message, and release 0.1.0 reports a type that it lacks, whoever it is for. */
export function disguise(message: Message): Message & { laterType?: string } {
  if (!LATER_TYPES.has(message.type)) return message;
  return { id: 0, ...message, type: 'taken', laterType: message.type };
}

export function undisguise(message: Record<string, unknown>): unknown {
  return message.laterType === undefined ? message : { ...message, type: message.laterType };
}

/** Checks a message from outside. Fields that it does not know are left alone. */
export function readFrame(message: unknown): Frame {
  if (!isObject(message)) throw badInput('It', 'an object', message);
  if (message.quickListener !== VERSION) throw badInput('Its version', `${VERSION}`, message.quickListener);
  const fields = FIELDS.get(message.type);
  if (!fields) throw badInput('Its type', `one of ${[...FIELDS.keys()].join(', ')}`, message.type);
  for (const [name, [expected, accepts]] of fields) {
    if (!accepts(message[name])) throw badInput(`Its field "${name}"`, expected, message[name]);
  }
  return message as unknown as Frame;
}

/** A name for a bus or a link that no other has. `randomUUID` is missing on pages without TLS. */
export function createAddress(): string {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('');
}
