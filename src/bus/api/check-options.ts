import { badInput, describeCall } from './describe.js';
import { isObject } from '../support/values.js';
import type { Address } from './event.js';

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export const isFunction = (value: unknown): boolean => typeof value === 'function';
export const isAmount = (value: unknown): value is number => typeof value === 'number' && value >= 0;
export const hasMethods = (value: unknown, ...names: string[]): boolean =>
  isObject(value) && names.every((name) => isFunction(value[name]));

export const callback: Rule = ['a function', isFunction];
export const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const limit: Rule = [
  'a whole number from 0, or Infinity',
  (value) => isAmount(value) && Math.floor(value) === value,
];

/**
 * Checks a call's options, and copies them so that a later change to the object has no effect. An option that is
 * `undefined` counts as left out, which all but the `required` one may be.
 */
export function checkOptions<Options extends object>(
  method: string,
  options: Options,
  rules: Record<string, Rule>,
  { keys, required }: { keys?: Address | undefined; required?: string } = {},
): Options {
  if (!isObject(options) || Array.isArray(options))
    throw refusal(
      method,
      keys,
      'the options',
      required ? `an object with ${required}` : 'an object',
      options,
    );
  for (const name in options) {
    if (!Object.hasOwn(rules, name))
      throw refusal(method, keys, "an option's name", `one of ${Object.keys(rules).join(', ')}`, name);
  }
  // A class's getters and methods are not listed as its own, and are options too.
  const names = required || Object.getPrototypeOf(options) !== Object.prototype ? rules : options;
  const copy: Record<string, unknown> = {};
  for (const name in names) {
    const value = options[name];
    if (value !== undefined || name in options) copy[name] = value;
    if (value === undefined && name !== required) continue;
    const rule = rules[name] as Rule;
    if (!rule[1](value)) throw refusal(method, keys, name, rule[0], value);
  }
  return copy as Options;
}

const refusal = (
  method: string,
  keys: Address | undefined,
  part: string,
  expected: string,
  received: unknown,
): Error => badInput(`${describeCall(method, keys)}: ${part}`, expected, received);
