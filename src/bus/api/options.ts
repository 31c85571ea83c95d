import {
  callback,
  checkOptions,
  flag,
  hasMethods,
  isAmount,
  isFunction,
  limit,
  type Rule,
} from './check-options.js';
import { badInput, describeCall, isAsyncFunction } from './describe.js';
import { isObject } from '../support/values.js';
import type { Address, Keys } from './event.js';
import { isUsableType } from './selector.js';

export const predicate: Rule = [
  'a synchronous function',
  (value) => isFunction(value) && !isAsyncFunction(value),
];
const text: Rule = ['a string', (value) => typeof value === 'string'];
const separator: Rule = [
  'a string that is not empty and has no "*"',
  (value) => typeof value === 'string' && /^[^*]+$/.test(value),
];
export const positiveLimit: Rule = [
  'a whole number from 1, or Infinity',
  (value) => value !== 0 && limit[1](value),
];
const timeout: Rule = ['a number of milliseconds from 0, or Infinity', isAmount];
const signal: Rule = [
  'an AbortSignal',
  (value) => hasMethods(value, 'addEventListener', 'removeEventListener'),
];
const type: Rule = [
  'String, Number, Boolean, BigInt, Symbol, a class or a synchronous Standard Schema',
  isUsableType,
];
const overflow: Rule = [
  '"error", "drop-oldest" or "drop-newest"',
  (value) => value === 'error' || value === 'drop-oldest' || value === 'drop-newest',
];
const events: Rule = [
  'a list of at least one of "data", "error" and "done"',
  (value) =>
    Array.isArray(value) &&
    value.length > 0 &&
    value.every((each) => each === 'data' || each === 'error' || each === 'done'),
];
const clock: Rule = [
  'an object with setTimeout and clearTimeout',
  (value) => hasMethods(value, 'setTimeout', 'clearTimeout'),
];
const objectOf = (what: string): Rule => [
  `an object of ${what}`,
  (value) => isObject(value) && !Array.isArray(value),
];

const SELECT = { type, guard: predicate, where: predicate };
const WAIT = { timeout, onTimeout: callback, signal };
const BACKLOG = { signal, maxBacklog: limit, overflow };
const SETTINGS = {
  onUnhandledError: callback,
  onUnheard: callback,
  maxQueued: limit,
  maxCascade: limit,
  maxBacklog: limit,
  maxIdleKeys: limit,
};

const OPTIONS_OF = {
  createBus: {
    ...SETTINGS,
    clock,
    machines: objectOf('charts'),
    machinesFor: objectOf('charts'),
    policies: objectOf('lists of charts, by pattern'),
    schemas: objectOf('schemas by key'),
    captureContext: callback,
  },
  configure: SETTINGS,
  listen: {
    onError: callback,
    onDone: callback,
    onStreamError: callback,
    ...SELECT,
    once: flag,
    cancelOnError: flag,
    passive: flag,
    replay: flag,
    concurrency: positiveLimit,
    priority: ['a number', (value: unknown) => typeof value === 'number' && !Number.isNaN(value)] as Rule,
    name: text,
    ...BACKLOG,
  },
  settled: { timeout, signal },
  shutdown: { timeout, signal },
  matching: { separator },
  broadcastAndWait: { timeout, signal, serial: flag },
  waitForNewData: { ...SELECT, ...WAIT, replay: flag },
  waitForNewEvent: { events, ...WAIT },
  waitForResponse: WAIT,
  request: WAIT,
  requestAll: WAIT,
  stream: { ...SELECT, timeout, ...BACKLOG, replay: flag },
  events: { timeout, ...BACKLOG, replay: flag },
  addStream: { signal, backpressure: flag },
};

const NO_OPTIONS = {};

export type Method = keyof typeof OPTIONS_OF;

export function readOptions<Options extends object>(
  method: Method,
  options: Options | undefined,
  keys?: Address,
): Partial<Options> {
  return options === undefined ? NO_OPTIONS : checkOptions(method, options, OPTIONS_OF[method], { keys });
}

/** Refuses a key that is given to a method which acts on all of its handle's keys. */
export function refuseKey(method: string, keys: Address, given: unknown): void {
  if (
    typeof given === 'string'
      ? Array.isArray(keys) && keys.length === 1 && keys[0] === given
      : !Array.isArray(given)
  )
    return;
  throw badInput(`${describeCall(method, keys)}: an argument`, `left out, as in bus(key).${method}()`, given);
}

// Freezing is slow, and a loop often makes one handle after another on the same key.
let latestKey: string | undefined;
let latestKeys: Keys = null;

/** Checks a handle's key. The list is frozen because events hand it to listeners. */
export function readKeys(key: unknown): Keys {
  if (typeof key === 'string')
    return key === latestKey ? latestKeys : (latestKeys = Object.freeze([(latestKey = key)]));
  if (key === null) return null;
  const keys: unknown[] | false = Array.isArray(key) && [...new Set(key)];
  if (keys && keys.every((each) => typeof each === 'string')) return Object.freeze(keys);
  throw badInput('A key', 'a string, a list of strings, or null or left out for all keys', key);
}
