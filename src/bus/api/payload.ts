import type { QuickListenerData } from './data.js';
import type { DataOf, KeyOf, ResponseOf } from './event-map.js';
import type { InputIn } from './schemas/types.js';

// TypeScript lets nothing be assigned to a conditional type that it cannot yet resolve, as happens in generic code.
// It does allow assignment to `Types[Choice]`, and then goes by every name that an unresolved `Choice` could be.

/** `Value` while `Subject` is a type parameter, and `never` once it is known. */
export type WhileGeneric<Subject, Value = Subject> = { generic: Value }[[Subject, true] extends [
  unknown,
  infer IsKnown,
]
  ? IsKnown extends true
    ? never
    : 'generic'
  : never];

/** A key that is a type parameter is taken for one key, as in other typed emitters. The null key is not. */
type OnGenericKey<Events, Key extends KeyOf<Events>, Value> = {
  one: { [Each in Key]: [Key] extends [Each] ? WhileGeneric<Key, Value> : never }[Key];
}[{ key: KeyOf<Events> } extends { key: Key } ? never : 'one'];

type CommonParameter<Functions> = [Functions] extends [(value: infer Value) => void] ? Value : never;

/** What can be sent on these keys. It must suit them all, or some listener would get the wrong type. */
export type SendableOn<Events, Key extends KeyOf<Events>> =
  | CommonParameter<
      Key extends unknown
        ? (value: DataOf<Events, Key> | InputIn<Events[Key], 'data'> | WhileGeneric<Events[Key]>) => void
        : never
    >
  | OnGenericKey<Events, Key, Events[Key]>;

export type AnswerOn<Events, Key extends KeyOf<Events>> =
  | CommonParameter<
      Key extends unknown
        ? (value: ResponseOf<Events, Key> | InputIn<Events[Key], 'response'>) => void
        : never
    >
  | OnGenericKey<Events, Key, ResponseOf<Events, Key>>;

type NamesIn<Value> = Value extends unknown ? keyof Value : never;

/** A plain `{ name, message }` fits the type `Error`, but would arrive as data. Only a real error's type has `stack`. */
export type RealError<Failure> = Failure & { stack: unknown }[NamesIn<Failure> & 'stack'];

/** A value, an error, or either of them stated outright. */
export type Payload<Value, Failure> =
  Value | RealError<Failure> | QuickListenerData<Value, 'data'> | QuickListenerData<unknown, 'error'>;

export type Broadcastable<Value, Failure> = Payload<Value, Failure> | QuickListenerData<undefined, 'done'>;

/** A parameter list whose payload can be left out when `undefined` suits it. */
export type PayloadParameters<Value, Accepted, Rest extends unknown[] = []> = undefined extends Value
  ? [data?: Accepted, ...rest: Partial<Rest>]
  : [data: Accepted, ...rest: Partial<Rest>];
