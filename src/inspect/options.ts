import { callback, type Rule } from '../bus/api/check-options.js';
import type { BusEvent } from '../bus/api/event.js';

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

export const RECORD_RULES: Record<string, Rule> = {
  name: ['a string', (value) => typeof value === 'string'],
  redact: ['true, false or a function', (value) => typeof value === 'boolean' || typeof value === 'function'],
};

export const INSPECT_RULES: Record<string, Rule> = { ...RECORD_RULES, onError: callback };
