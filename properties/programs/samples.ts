import type { EventType, PayloadKind } from './calls.js';

const names = new WeakMap<object, string>();
const made = new Map<string, object>();

/** One object for each name, so that a copy shows as something else. */
function named(name: string, make: () => object): object {
  let value = made.get(name);
  if (!value) {
    made.set(name, (value = make()));
    names.set(value, name);
  }
  return value;
}

export const failure = (name: string): object => named(`Error(${name})`, () => new Error(name));

export function raise(name: string): never {
  throw failure(name);
}

export interface Sample {
  type: EventType;
  value: unknown;
}

/** The one payload that a program can send again and again. */
export const SAME = 'the same';

/** The value of a payload, and the kind of event that the specification says it makes. */
export function sampleOf(kind: PayloadKind | undefined, serial: number): Sample {
  switch (kind) {
    case undefined:
      return { type: 'data', value: serial };
    case 'string':
      return { type: 'data', value: `text ${serial}` };
    case 'same':
      return { type: 'data', value: SAME };
    case 'nothing':
      return { type: 'data', value: undefined };
    case 'object':
      return { type: 'data', value: named(`object ${serial}`, () => ({ serial })) };
    case 'look-alike':
      return { type: 'data', value: named(`look-alike ${serial}`, () => ({ type: 'done', value: serial })) };
    case 'error':
      return { type: 'error', value: failure(`${serial}`) };
    case 'error-as-data':
      return { type: 'data', value: failure(`${serial}`) };
    case 'null-as-error':
      return { type: 'error', value: null };
    case 'done':
      return { type: 'done', value: undefined };
  }
}

export const PREDICATES = {
  isEven: (value: unknown): boolean => typeof value === 'number' && value % 2 === 0,
  isNull: (value: unknown): boolean => value === null,
  throws: (): boolean => raise('check'),
};

/** What the schema `shifting` adds to a number. It is above any serial number, so the payload can still be known. */
export const SHIFT = 1_000_000;

/** Each gives its output, or nothing for a value that it refuses. `shifting` shows a value that is checked twice. */
export const SCHEMAS = {
  even: (value: unknown) => (PREDICATES.isEven(value) ? { value } : undefined),
  shifting: (value: unknown) => (typeof value === 'number' ? { value: value + SHIFT } : undefined),
  anything: (value: unknown) => ({ value }),
};

/** The option `schemas`, as plain data. */
export type SchemaNames = Record<string, Partial<Record<'data' | 'response', keyof typeof SCHEMAS>>>;

/** Stands for one of the bus's own errors, which the model does not import. */
export const busError = (kind: 'Type' | 'Timeout' | 'Closed' | 'NoListener' | 'Limit' | 'Schema'): object =>
  named(`QuickListener${kind}Error`, () => ({ name: `QuickListener${kind}Error` }));

const showRefusal = ({ policy, state }: { policy?: string; state?: string }): string =>
  `QuickListenerRefusedError(${policy} in ${state})`;

/** Stands for a policy's refusal. */
export const refusedError = (policy: string, state: string): object =>
  named(showRefusal({ policy, state }), () => ({ name: 'QuickListenerRefusedError' }));

/** Stands for the error that the bus makes for a signal with no reason. */
export const ABORT_ERROR = named('AbortError', () => ({}));

/** A value as text. Two values are the same to the comparison exactly when their texts are. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value !== 'object' || value === null) return String(value);
  const name = names.get(value);
  if (name) return name;
  if (value instanceof AggregateError) return `AggregateError${show(value.errors)}`;
  if (value instanceof Error && 'policy' in value) return showRefusal(value as object);
  if (value instanceof Error) return /^(QuickListener|Abort)/.test(value.name) ? value.name : String(value);
  if (Array.isArray(value)) return `[${value.map(show).join(', ')}]`;
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return `{ ${fields
    .map(([key, field]) => `${key}: ${show(field)}`)
    .sort()
    .join(', ')} }`;
}
