import { flag, type Rule } from '../../bus/api/check-options.js';
import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import type { EventType, Keys } from '../../bus/api/event.js';
import type { Body } from './body.js';
import { keysOrAll as keys } from '../key-filter.js';

export const VERSION = 1;

/** A link says that it is there, and what it bridges. Each `hello` is answered by a `welcome`. */
export interface Greeting {
  readonly type: 'hello' | 'welcome';
  readonly keys: Keys;
  /** Counts the link's interruptions, so that a peer can tell that messages may have been lost. */
  readonly epoch: number;
}

export interface EventMessage {
  readonly type: EventType;
  /** The event's id on the sender's bus. */
  readonly id: number;
  /** The bus that the broadcast was first made on, and its id there. */
  readonly origin: string;
  readonly originId: number;
  readonly keys: Keys;
  /** Whether the sender waits for a response, and so wants a receipt. */
  awaited?: boolean;
  readonly body?: Body | undefined;
}

/** What follows an event, which `id` names. All but `cancel` go back to the event's sender. */
export type Reply = { readonly id: number } & (
  | { readonly type: 'response'; readonly isError: boolean; readonly body: Body }
  | { readonly type: 'failed'; readonly body: Body }
  | { readonly type: 'taken' | 'unheard' | 'cancel' }
);

export type Message = (Greeting | EventMessage | Reply | { readonly type: 'bye' }) & { readonly to?: string };

/** A message as it crosses. */
export type Frame = Message & { readonly quickListener: typeof VERSION; readonly from: string };

// An address becomes part of a NATS subject, so it must never hold a dot, a space or a wildcard.
const ADDRESS = /^[\w-]{1,64}$/;

const optional = ([expected, accepts]: Rule): Rule => [
  expected,
  (value) => value === undefined || accepts(value),
];
const address: Rule = ['an address', (value) => typeof value === 'string' && ADDRESS.test(value)];
const count: Rule = ['a whole number', (value) => Number.isSafeInteger(value) && (value as number) >= 0];
const body: Rule = ['a list that starts with a value', (value) => Array.isArray(value) && value.length > 0];

const GREETING = { keys, epoch: count };
const DONE = { id: count, origin: address, originId: count, keys };
const BROADCAST = { ...DONE, awaited: optional(flag), body };
const REPLY = { to: address, id: count };

const FIELDS = new Map<unknown, [string, Rule][]>(
  Object.entries({
    hello: GREETING,
    welcome: GREETING,
    bye: {},
    data: BROADCAST,
    error: BROADCAST,
    done: DONE,
    response: { ...REPLY, isError: flag, body },
    failed: { ...REPLY, body },
    taken: REPLY,
    unheard: REPLY,
    cancel: REPLY,
  }).map(([type, fields]) => [type, Object.entries({ from: address, to: optional(address), ...fields })]),
);

export function frameOf(from: string, message: Message): Frame {
  return { quickListener: VERSION, from, ...message };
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
