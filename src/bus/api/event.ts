import type { Pattern } from '../support/patterns.js';

/** What a handle addresses: some keys, or `null` for all. */
export type Keys = readonly string[] | null;

export type Address = Keys | Pattern;

export type EventType = 'data' | 'error' | 'done';

interface Addressed<Key> {
  /** Counts the bus's broadcasts, from 1. */
  readonly id: number;
  /** The first addressed key that the receiver is on, or `null` for a null-key broadcast. */
  readonly key: Key | null;
  /** What was addressed, or `null` for all. */
  readonly keys: readonly string[] | null;
}

/** A broadcast of data, as a receiver sees it. */
export interface DataEvent<Data = unknown, Key extends string = string> extends Addressed<Key> {
  readonly type: 'data';
  readonly data: Data;
  readonly error: undefined;
}

/** A broadcast of an error, as a receiver sees it. */
export interface ErrorEvent<Key extends string = string> extends Addressed<Key> {
  readonly type: 'error';
  readonly data: undefined;
  readonly error: unknown;
}

/** A call of `done()`, as a receiver sees it. */
export interface DoneEvent<Key extends string = string> extends Addressed<Key> {
  readonly type: 'done';
  readonly data: undefined;
  readonly error: undefined;
}

/**
 * Any event, as a union on `type`.
 * @example if (event.type === 'data') console.log(event.key, event.data);
 */
export type BusEvent<Data = unknown, Key extends string = string> =
  DataEvent<Data, Key> | ErrorEvent<Key> | DoneEvent<Key>;

export function createEvent(
  type: EventType,
  id: number,
  keys: Keys,
  payload: unknown,
  key = keys?.[0] ?? null,
): BusEvent {
  const data = type === 'data' ? payload : undefined;
  const error = type === 'error' ? payload : undefined;
  return { type, id, key, keys, data, error } as BusEvent;
}

/** A copy of an event, for a receiver that is on `key`. What that receiver assigns to it is its own affair. */
export function heardOn(key: string | null, { type, id, keys, data, error }: BusEvent): BusEvent {
  return { type, id, key, keys, data, error } as BusEvent;
}
