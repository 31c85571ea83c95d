// What Node throws and warns of, with the names and fields that programs look for.
import { describe } from '../bus/api/describe.js';
import { explicitKind } from '../bus/api/data.js';

export const withCode = (code: string, error: Error): Error => Object.assign(error, { code });

/** What `emit('error', value)` throws when nobody listens. */
export function unheardError(value: unknown): unknown {
  if (explicitKind(value)?.type === 'error') return value;
  const error = new Error(`Unhandled error. (${describe(value)})`);
  return Object.assign(error, { code: 'ERR_UNHANDLED_ERROR', context: value });
}

export function warnOfLeak(emitter: object, name: string | symbol, count: number): void {
  const warning = Object.assign(
    new Error(
      `Possible memory leak: an emitter has ${count} listeners for ${describe(name)}. If that is intended, raise the limit with setMaxListeners().`,
    ),
    { name: 'MaxListenersExceededWarning', emitter, type: name, count },
  );
  if (typeof globalThis.process?.emitWarning === 'function') process.emitWarning(warning);
  else console.warn(warning);
}
