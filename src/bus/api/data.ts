import { describeCall } from './describe.js';
import { isObject } from '../support/values.js';
import { QuickListenerTypeError } from './errors.js';
import type { EventType, Keys } from './event.js';

// A registered symbol, so that another loaded copy of the package recognises it.
const BRAND = Symbol.for('quick-listener.data');

declare const isExplicit: unique symbol;

/** A payload that says what kind of event it is. */
export interface QuickListenerData<Value = unknown, Type extends EventType = EventType> {
  readonly [isExplicit]: true;
  readonly type: Type;
  readonly value: Value;
}

interface QuickListenerDataFactory {
  <Data = undefined>(data?: Data): QuickListenerData<Data, 'data'>;
  new <Data = undefined>(data?: Data): QuickListenerData<Data, 'data'>;
  /** An error event, whatever `error` is. */
  error(error: unknown): QuickListenerData<unknown, 'error'>;
  /** The same as calling `done()`. */
  done(): QuickListenerData<undefined, 'done'>;
}

function explicit(type: EventType, value?: unknown): object {
  return Object.freeze(Object.assign(Object.create(createData.prototype) as object, { type, value }));
}

function createData(data?: unknown): object {
  return explicit('data', data);
}
(createData.prototype as Record<symbol, unknown>)[BRAND] = BRAND;

/**
 * Says outright what kind of event a broadcast is.
 * @example handle.broadcast(QuickListenerData(new Error('just data'))).broadcast(QuickListenerData.error(404));
 */
export const QuickListenerData = Object.assign(createData, {
  error: (error: unknown) => explicit('error', error),
  done: () => explicit('done'),
}) as unknown as QuickListenerDataFactory;

/** The payload's own statement of its kind, or one made for an `Error`. Plain data has none. */
export function explicitKind(payload: unknown): Pick<QuickListenerData, 'type' | 'value'> | undefined {
  if (!isObject(payload)) return undefined;
  try {
    if (Object.getPrototypeOf(payload) === Object.prototype) return undefined;
    if (payload[BRAND] === BRAND) return payload as unknown as QuickListenerData;
    // The tag finds errors from another realm, which `instanceof` misses.
    const tag = Object.prototype.toString.call(payload);
    const isError = payload instanceof Error || tag === '[object Error]' || tag === '[object DOMException]';
    return isError ? { type: 'error', value: payload } : undefined;
  } catch {
    // A proxy that refuses to be looked at is still somebody's data.
    return undefined;
  }
}

/** A request and a response carry data or an error. Neither can end a key. */
export function refuseDone(method: string, keys: Keys, payload: unknown): void {
  if (explicitKind(payload)?.type !== 'done') return;
  throw new QuickListenerTypeError(
    `${describeCall(method, keys)}: the payload must be data or an error, but received QuickListenerData.done().`,
  );
}
