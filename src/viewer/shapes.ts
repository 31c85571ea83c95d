import { describe } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { Refusal } from './refusal.js';

/** Throws unless the value fits. Fields that it does not know are let through, for later releases. */
export type Shape = (value: unknown, path: string) => void;

const LONGEST_TEXT = 20_000;

export function shape(expected: string, accepts: (value: unknown) => boolean): Shape {
  return (value, path) => {
    if (!accepts(value))
      throw new Refusal(400, `${path} must be ${expected}, but received ${describe(value)}.`);
  };
}

export const text = shape(
  `a string of at most ${LONGEST_TEXT} characters`,
  (value) => typeof value === 'string' && value.length <= LONGEST_TEXT,
);
export const number = shape('a number', Number.isFinite);
export const flag = shape('true or false', (value) => typeof value === 'boolean');
export const anyList = shape('a list', Array.isArray);
const anyObject = shape('an object', isObject);

export const unless =
  (absent: null | undefined, present: Shape): Shape =>
  (value, path) =>
    value === absent ? undefined : present(value, path);

export const list =
  (item: Shape): Shape =>
  (value, path) => {
    anyList(value, path);
    (value as unknown[]).forEach((each, index) => item(each, `${path}[${index}]`));
  };

export function record(fields: Record<string, Shape>): Shape {
  const entries = Object.entries(fields);
  return (value, path) => {
    anyObject(value, path);
    for (const [name, field] of entries) field((value as Record<string, unknown>)[name], `${path}.${name}`);
  };
}

export const optional = (present: Shape): Shape => unless(undefined, present);

export const numbers = (...names: string[]): Shape =>
  record(Object.fromEntries(names.map((name) => [name, number])));

export const both =
  (first: Shape, second: Shape): Shape =>
  (value, path) => (first(value, path), second(value, path));
