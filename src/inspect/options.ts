import { badInput, isObject } from '../describe.js';
import type { BusEvent } from '../event.js';

/**
 * How a bus is shown.
 * @example inspect(bus, url, { name: 'checkout', redact: true });
 */
export interface InspectOptions {
  /** Tells this bus from others in one viewer. Default: `bus`. */
  name?: string | undefined;
  /** `true` hides every payload, response and failure. A function returns what to show in its place. */
  redact?: boolean | ((value: unknown, event: BusEvent | undefined) => unknown) | undefined;
  /** Told when the target cannot be reached, refuses or throws. Default: `console.warn`. */
  onError?: ((error: Error) => unknown) | undefined;
}

export type Rules = Record<string, readonly [expected: string, accepts: (value: unknown) => boolean]>;

export const INSPECT_RULES: Rules = {
  name: ['a string', (value) => typeof value === 'string'],
  redact: ['true, false or a function', (value) => typeof value === 'boolean' || typeof value === 'function'],
  onError: ['a function', (value) => typeof value === 'function'],
};

export function assertOptions(caller: string, options: unknown, rules: Rules): void {
  if (!isObject(options) || Array.isArray(options))
    throw badInput(`${caller}(): the options`, 'an object', options);
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule)
      throw badInput(`${caller}(): an option's name`, `one of ${Object.keys(rules).join(', ')}`, name);
    if (value !== undefined && !rule[1](value)) throw badInput(`${caller}(): ${name}`, rule[0], value);
  }
}
