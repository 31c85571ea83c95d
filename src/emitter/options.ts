import { checkOptions, flag, isAmount, type Rule } from '../bus/api/check-options.js';
import { isObject } from '../bus/support/values.js';
import type { Bus, UntypedEvents } from '../index.js';

/**
 * The options of `Emitter`. Any other is ignored, since subclasses often pass on all of their own.
 * @example new Emitter({ bus, wildcard: true });
 */
export interface EmitterOptions<BusEvents = UntypedEvents> {
  /** The bus to run on. Default: a new one. */
  bus?: Bus<BusEvents, string> | undefined;
  /** Lets a listener's name be a pattern, in which `*` is one segment and `**` is none or more. */
  wildcard?: boolean | undefined;
  /** What divides a name into segments. Default: `.` */
  delimiter?: string | undefined;
  /** An `'error'` that nobody hears does not throw, as in eventemitter3. */
  ignoreErrors?: boolean | undefined;
  /** An async listener's rejection is emitted as `'error'`, as in Node. */
  captureRejections?: boolean | undefined;
  /** The same as calling `setMaxListeners`. */
  maxListeners?: number | undefined;
}

export const listenerLimit: Rule = ['a number from 0', isAmount];

const RULES: Record<keyof EmitterOptions, Rule> = {
  bus: ['a bus from createBus() of this version', (value) => typeof value === 'function' && 'flush' in value],
  wildcard: flag,
  delimiter: [
    'a string that is not empty and has no "*"',
    (value) => typeof value === 'string' && /^[^*]+$/.test(value),
  ],
  ignoreErrors: flag,
  captureRejections: flag,
  maxListeners: listenerLimit,
};

export function readOptions(options: unknown): EmitterOptions {
  if (options === undefined || options === null) return {};
  const known = isObject(options) && Object.keys(RULES).map((name) => [name, options[name]]);
  return checkOptions<EmitterOptions>('new Emitter', known ? Object.fromEntries(known) : options, RULES);
}
