import type { QuickListenerData } from './data.js';
import type { DataEvent, DoneEvent, ErrorEvent } from './event.js';

declare const responds: unique symbol;

/**
 * In an event map, a key whose listeners respond.
 * @example interface Events { quote: WithResponse<string, number> }
 */
export interface WithResponse<Data, Response> {
  readonly [responds]: { data: Data; response: Response };
}

/** The event map of an untyped bus: any key, any data, any response. */
// oxlint-disable-next-line typescript/no-explicit-any -- untyped callers annotate their callbacks as they like
export type UntypedEvents = Record<string, any>;

export type KeyOf<Events> = keyof Events & string;

type DataIn<Entry> = Entry extends WithResponse<infer Data, unknown> ? Data : Entry;

type ResponseIn<Entry> = 0 extends 1 & Entry
  ? Entry
  : [Entry] extends [WithResponse<unknown, infer Response>]
    ? Response
    : unknown;

/** What a listener on these keys can get: the union of their data. */
export type DataOf<Events, Key extends KeyOf<Events>> = DataIn<Events[Key]>;

/** What a request on these keys can get: the union of their responses. */
export type ResponseOf<Events, Key extends KeyOf<Events>> = Key extends unknown
  ? ResponseIn<Events[Key]>
  : never;

type CommonParameter<Functions> = [Functions] extends [(value: infer Value) => void] ? Value : never;

/** What can be sent on these keys. It must suit them all, or some listener would get the wrong type. */
export type SendableOn<Events, Key extends KeyOf<Events>> = CommonParameter<
  Key extends unknown ? (value: DataIn<Events[Key]>) => void : never
>;

export type AnswerOn<Events, Key extends KeyOf<Events>> = CommonParameter<
  Key extends unknown ? (value: ResponseIn<Events[Key]>) => void : never
>;

/** A value, an error, or either of them stated outright. */
export type Payload<Value> =
  Value | Error | QuickListenerData<Value, 'data'> | QuickListenerData<unknown, 'error'>;

/** A parameter list whose payload can be left out when `undefined` suits it. */
export type PayloadParameters<Value, Accepted, Rest extends unknown[] = []> = undefined extends Value
  ? [data?: Accepted, ...rest: Partial<Rest>]
  : [data: Accepted, ...rest: Partial<Rest>];

/** The data events of these keys, as a union that `event.key` narrows. */
export type DataEventOf<Events, Key extends KeyOf<Events>> = Key extends unknown
  ? DataEvent<DataIn<Events[Key]>, Key>
  : never;

export type EventOf<Events, Key extends KeyOf<Events>> =
  DataEventOf<Events, Key> | ErrorEvent<Key> | DoneEvent<Key>;
