import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import * as ownErrors from '../../bus/api/errors.js';

/** An error as plain data. Structured clone alone would drop its name and its own fields. */
export interface ErrorRecord {
  /** The nearest class that every side has. */
  class: string;
  name: string;
  message: string;
  /** Its enumerable own fields. */
  fields: Record<string, unknown>;
  /** Its other own fields, such as `stack`, `cause` and `errors`. */
  hidden: Record<string, unknown>;
}

/** Subclasses come first. A message can name no class but these. */
const CLASSES = new Map<unknown, new (message: string, options: never) => Error>(
  Object.entries({ ...ownErrors, EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError }),
);

function classOf(error: Error): string {
  if (error instanceof DOMException) return 'DOMException';
  if (error instanceof AggregateError) return 'AggregateError';
  for (const [name, Class] of CLASSES) if (error instanceof Class) return name as string;
  // An error from another realm is an instance of none of them.
  return CLASSES.has(error.name) ? error.name : 'Error';
}

/** The record's values are the error's own, not copies. A field whose getter throws is left out. */
export function recordOf(error: Error): ErrorRecord {
  const own = (isEnumerable: boolean): [string, unknown][] =>
    Object.getOwnPropertyNames(error)
      .filter((name) => Object.prototype.propertyIsEnumerable.call(error, name) === isEnumerable)
      .flatMap((name): [string, unknown][] => {
        try {
          return [[name, error[name as keyof Error]]];
        } catch {
          return [];
        }
      });
  const { name, message, stack } = error as unknown as Record<string, unknown>;
  // Some engines keep `stack` on the prototype.
  const hidden = [['stack', stack], ...own(false).filter(([field]) => field !== 'message')];
  return {
    class: classOf(error),
    name: String(name),
    message: String(message),
    fields: Object.fromEntries(own(true)),
    hidden: Object.fromEntries(hidden) as Record<string, unknown>,
  };
}

function define(error: Error, name: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(error, name, { value, enumerable, writable: true, configurable: true });
}

/** Makes the error that a record from outside stands for, as yet without its fields. */
export function createError(record: Partial<ErrorRecord>): Error {
  const { name, message } = record;
  if (typeof name !== 'string' || typeof message !== 'string') {
    throw badInput("An error's name and message", 'strings', [name, message]);
  }
  if (!isObject(record.fields) || !isObject(record.hidden)) {
    throw badInput("An error's fields and hidden", 'objects', [record.fields, record.hidden]);
  }
  if (record.class === 'DOMException') return new DOMException(message, name);
  // The fields that some of this package's classes take as options are filled in later.
  const error =
    record.class === 'AggregateError'
      ? new AggregateError([], message)
      : new (CLASSES.get(record.class) ?? Error)(message, {} as never);
  if (error.name !== name) define(error, 'name', name, false);
  return error;
}

/** A step of its own, because a field can lead back to the error. */
export function fillError(error: Error, record: ErrorRecord, copy: (value: unknown) => unknown): void {
  for (const [name, value] of Object.entries(record.hidden)) define(error, name, copy(value), false);
  for (const [name, value] of Object.entries(record.fields)) define(error, name, copy(value), true);
}
