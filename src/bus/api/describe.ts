import { isObject, isThenable } from '../support/values.js';
import { QuickListenerTypeError } from './errors.js';
import type { Address } from './event.js';

const LONGEST_QUOTE = 80;
const MOST_ITEMS = 5;

/** A short account of any value, for an error message. */
export function describe(value: unknown, isNested = false): string {
  if (typeof value === 'string') {
    return JSON.stringify(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value);
  }
  if (isAsyncSchema(value)) return 'an async schema';
  if (isThenable(value)) return 'a promise';
  if (typeof value === 'function') return isAsyncFunction(value) ? 'an async function' : 'a function';
  if (Array.isArray(value) && !isNested) {
    const items = Array.from(value.slice(0, MOST_ITEMS), (item) => describe(item, true));
    return `[${items.join(', ')}${value.length > MOST_ITEMS ? ', …' : ''}]`;
  }
  if (typeof value === 'bigint') return `${value}n`;
  return isObject(value) ? 'an object' : String(value);
}

export function describeKeys(keys: Address): string {
  if (keys === null) return 'the null key';
  if ('text' in keys) return `pattern ${describe(keys.text)}`;
  return keys.length === 1 ? `key ${describe(keys[0])}` : `keys ${describe(keys)}`;
}

/** Names a listener at the start of a sentence. */
export const describeListener = (name: string | undefined): string =>
  name ? `The listener ${describe(name)}` : 'A listener with no name';

/** Says what a failure was, for the message of an error that it caused. */
function describeFailure(error: unknown): string {
  try {
    return isObject(error) && typeof error.message === 'string' ? error.message : describe(error);
  } catch {
    // A proxy can refuse to be looked at.
    return 'an object';
  }
}

/** The error of a call whose listeners failed. `who` counts them, as in "2 of its listeners". */
export const listenersFailed = (callName: string, who: string, errors: unknown[]): AggregateError =>
  new AggregateError(errors, `${callName}: ${who} failed. First cause: ${describeFailure(errors[0])}`);

/** Names a call in an error message. */
export function describeCall(method: string, keys?: Address): string {
  return keys === undefined ? `${method}()` : `${method}() on ${describeKeys(keys)}`;
}

/** The error for bad input: what was being read, what it must be, and what it was. */
export function badInput(
  subject: string,
  expected: string,
  received: unknown,
  advice = '',
): QuickListenerTypeError {
  return new QuickListenerTypeError(
    `${subject} must be ${expected}, but received ${describe(received)}.${advice}`,
  );
}

export function isAsyncFunction(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object AsyncFunction]';
}

/** Only some schemas say so beforehand. The others are found out when they return a promise. */
export function isAsyncSchema(value: unknown): boolean {
  const schema = value as { '~standard'?: { validate: unknown }; async?: unknown } | undefined;
  return (
    schema?.['~standard'] !== undefined &&
    (schema.async === true || isAsyncFunction(schema['~standard'].validate))
  );
}
