import type { DataEvent, DoneEvent, ErrorEvent } from './event.js';

declare const responds: unique symbol;

/**
 * In an event map, a key whose listeners respond.
 * @example interface Events { quote: WithResponse<string, number> }
 */
export interface WithResponse<Data, Response> {
  readonly [responds]: { data: Data; response: Response };
}

/**
 * The event map of an untyped bus: any key, any data, any response.
 * @example const bus: Bus<UntypedEvents> = createBus();
 */
// oxlint-disable-next-line typescript/no-explicit-any -- untyped callers annotate their callbacks as they like
export type UntypedEvents = Record<string, any>;

export type KeyOf<Events> = keyof Events & string;

// In two steps, so that for a type parameter `T` the first branch counts as `never`, and the result as a `T`.
type DataIn<Entry> = Entry extends { readonly [responds]: infer Both }
  ? Both extends { data: infer Data }
    ? Data
    : never
  : Entry;

type ResponseIn<Entry> = 0 extends 1 & Entry
  ? Entry
  : [Entry] extends [WithResponse<unknown, infer Response>]
    ? Response
    : unknown;

/**
 * What a listener on these keys can get: the union of their data.
 * @example function emit<Key extends keyof Events>(key: Key, data: DataOf<Events, Key>) { bus(key).broadcast(data); }
 */
export type DataOf<Events, Key extends keyof Events> = DataIn<Events[Key]>;

/**
 * What a request on these keys can get: the union of their responses.
 * @example const price: ResponseOf<Events, 'quote'> = await bus('quote').request('ACME');
 */
export type ResponseOf<Events, Key extends keyof Events> = Key extends unknown
  ? ResponseIn<Events[Key]>
  : never;

/** The data events of these keys, as a union that `event.key` narrows. */
export type DataEventOf<Events, Key extends KeyOf<Events>> = Key extends unknown
  ? DataEvent<DataIn<Events[Key]>, Key>
  : never;

export type EventOf<Events, Key extends KeyOf<Events>> =
  DataEventOf<Events, Key> | ErrorEvent<Key> | DoneEvent<Key>;
