import { badInput, describeKeys, isAsyncSchema } from './describe.js';
import { isThenable } from '../support/values.js';
import type { DataEvent } from './event.js';

/** The part of a [Standard Schema](https://standardschema.dev) that the bus uses. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: Output } | undefined;
  };
}

/** What the `type` option takes. */
export type TypeCheck =
  StandardSchema | BigIntConstructor | SymbolConstructor | (abstract new (...parameters: never) => unknown);

export interface SelectOptions {
  type?: TypeCheck;
  guard?: (data: unknown) => unknown;
  where?: (data: unknown, event: DataEvent) => unknown;
}

/** Gives the value to deliver for a data event, or `SKIP`. It runs user code, so it can throw. */
export type Selector = (event: DataEvent) => unknown;

export const SKIP = Symbol();

const PRIMITIVES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
  [BigInt, 'bigint'],
  [Symbol, 'symbol'],
]);

export function isUsableType(type: unknown): boolean {
  // Some schemas, such as arktype's, are functions too, so the schema is tried first.
  if (typeof (type as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function')
    return !isAsyncSchema(type);
  return typeof type === 'function' && type.prototype !== undefined;
}

/** A `function` has a prototype like a class. But it gives a verdict, and neither it nor its prototype builds anything. */
function isPredicate(type: TypeCheck): boolean {
  if ('~standard' in type) return false;
  const source = Function.prototype.toString.call(type);
  return (
    /\b(return|throw)\b/.test(source) &&
    !/^class|\bthis\b|\.prototype\)/.test(source) &&
    Reflect.ownKeys(type.prototype as object).length < 2 &&
    !Object.hasOwn(type, Symbol.hasInstance)
  );
}

/** A promise is truthy, so without this an async check would pass everything. */
function synchronous(option: string, result: unknown, event: DataEvent): unknown {
  if (!isThenable(result)) return result;
  result.then(undefined, () => {});
  throw badInput(`The result of ${option} on ${describeKeys(event.keys)}`, 'synchronous', result);
}

/** Gives the value, or `SKIP` if it does not fit. */
function checkType(type: TypeCheck, event: DataEvent): unknown {
  const { data } = event;
  if ('~standard' in type) {
    const result = synchronous('type', type['~standard'].validate(data), event);
    const { issues, value } = result as { issues?: unknown; value?: unknown };
    return issues ? SKIP : value;
  }
  const primitive = PRIMITIVES.get(type);
  return (primitive ? typeof data === primitive : data instanceof type) ? data : SKIP;
}

export function createSelector(
  { type, guard, where }: SelectOptions,
  onMismatch: (event: DataEvent) => void,
): Selector | undefined {
  if (!type && !guard && !where) return undefined;
  if (type && isPredicate(type))
    throw badInput('The option type', 'a class or a schema (a predicate goes in guard)', type);
  return (event) => {
    let value = type ? checkType(type, event) : event.data;
    if (value === SKIP || (guard && !synchronous('guard', guard(value), event))) {
      onMismatch(event);
      value = null;
    }
    return !where || synchronous('where', where(value, event), event) ? value : SKIP;
  };
}
