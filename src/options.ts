import { badInput, describeCall, isAsyncFunction, isObject } from './describe.js';
import type { Keys } from './event.js';
import { isUsableType } from './selector.js';

type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

const isFunction = (value: unknown): boolean => typeof value === 'function';
const isAmount = (value: unknown): value is number => typeof value === 'number' && value >= 0;
const hasMethods = (value: unknown, ...names: string[]): boolean =>
  isObject(value) && names.every((name) => isFunction(value[name]));

const callback: Rule = ['a function', isFunction];
const predicate: Rule = ['a synchronous function', (value) => isFunction(value) && !isAsyncFunction(value)];
const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];
const limit: Rule = [
  'a whole number from 0, or Infinity',
  (value) => isAmount(value) && Math.floor(value) === value,
];

const RULES = {
  onError: callback,
  onDone: callback,
  onStreamError: callback,
  onTimeout: callback,
  onUnhandledError: callback,
  guard: predicate,
  where: predicate,
  once: flag,
  cancelOnError: flag,
  backpressure: flag,
  maxQueued: limit,
  maxCascade: limit,
  maxBacklog: limit,
  maxIdleKeys: limit,
  type: ['String, Number, Boolean, BigInt, Symbol, a class or a synchronous Standard Schema', isUsableType],
  timeout: ['a number of milliseconds from 0, or Infinity', isAmount],
  signal: ['an AbortSignal', (value) => hasMethods(value, 'addEventListener', 'removeEventListener')],
  overflow: [
    '"error", "drop-oldest" or "drop-newest"',
    (value) => value === 'error' || value === 'drop-oldest' || value === 'drop-newest',
  ],
  events: [
    'a list of at least one of "data", "error" and "done"',
    (value) =>
      Array.isArray(value) &&
      value.length > 0 &&
      value.every((type) => type === 'data' || type === 'error' || type === 'done'),
  ],
  clock: [
    'an object with setTimeout and clearTimeout',
    (value) => hasMethods(value, 'setTimeout', 'clearTimeout'),
  ],
  machines: ['an object of charts', isObject],
} satisfies Record<string, Rule>;

const SELECT = ['type', 'guard', 'where'] as const;
const WAIT = ['timeout', 'onTimeout', 'signal'] as const;
const BACKLOG = ['signal', 'maxBacklog', 'overflow'] as const;
const SETTINGS = ['onUnhandledError', 'maxQueued', 'maxCascade', 'maxBacklog', 'maxIdleKeys'] as const;

const OPTIONS_OF = {
  createBus: [...SETTINGS, 'clock', 'machines'],
  configure: SETTINGS,
  listen: ['onError', 'onDone', 'onStreamError', ...SELECT, 'once', 'cancelOnError', ...BACKLOG],
  broadcastAndWait: ['timeout', 'signal'],
  waitForNewData: [...SELECT, ...WAIT],
  waitForNewEvent: ['events', ...WAIT],
  waitForResponse: WAIT,
  request: WAIT,
  stream: [...SELECT, 'timeout', ...BACKLOG],
  events: ['timeout', ...BACKLOG],
  addStream: ['signal', 'backpressure'],
} satisfies Record<string, readonly (keyof typeof RULES)[]>;

const NO_OPTIONS = {};

export type Method = keyof typeof OPTIONS_OF;

/** Checks a call's options, and copies them so that a later change to the object has no effect. */
export function readOptions<Options extends object>(
  method: Method,
  options: Options | undefined,
  keys?: Keys,
): Partial<Options> {
  if (options === undefined) return NO_OPTIONS;
  const refuse = (part: string, expected: string, received: unknown): never => {
    throw badInput(`${describeCall(method, keys)}: ${part}`, expected, received);
  };
  if (!isObject(options) || Array.isArray(options)) return refuse('the options', 'an object', options);
  const names: readonly (keyof typeof RULES)[] = OPTIONS_OF[method];
  for (const name in options) {
    if (!names.includes(name as never)) refuse("an option's name", `one of ${names.join(', ')}`, name);
  }
  const copy: Record<string, unknown> = {};
  for (const name of names) {
    if (!(name in options)) continue;
    const value = (copy[name] = options[name]);
    const [expected, accepts] = RULES[name];
    if (value !== undefined && !accepts(value)) refuse(name, expected, value);
  }
  return copy as Partial<Options>;
}

/** Checks a handle's key. The list is frozen because events hand it to listeners. */
export function readKeys(key: unknown): Keys {
  if (typeof key === 'string') return Object.freeze([key]);
  if (key === null) return null;
  const keys: unknown[] | false = Array.isArray(key) && [...new Set(key)];
  if (keys && keys.every((each) => typeof each === 'string')) return Object.freeze(keys);
  throw badInput('A key', 'a string, a list of strings, or null or left out for all keys', key);
}
