import type { AnswerOn, DataEventOf, KeyOf, Payload, PayloadParameters } from './event-map.js';
import type { ErrorEvent } from './event.js';
import type { StandardSchema } from './selector.js';

/** Answers the broadcast, at once or later. An `Error` rejects a `request`. */
export type Respond<Events, Key extends KeyOf<Events>> = (
  ...response: PayloadParameters<AnswerOn<Events, Key>, Payload<AnswerOn<Events, Key>>>
) => void;

export type OnData<Events, Key extends KeyOf<Events>, Data> = (
  data: Data,
  respond: Respond<Events, Key>,
  event: DataEventOf<Events, Key>,
) => unknown;

/** What happens to an event that does not fit in a backlog. */
export type Overflow = 'error' | 'drop-oldest' | 'drop-newest';

/** The options that bound the backlog of a paused listener or a stream. */
export interface BacklogOptions {
  /** The most events to hold. Default: the bus's `maxBacklog`. */
  maxBacklog?: number | undefined;
  /** Past `maxBacklog`: fail after the backlog (the default), or drop an event. */
  overflow?: Overflow | undefined;
}

export interface SignalOptions {
  /** Aborting it removes the listener, or rejects the wait or read with its reason. */
  signal?: AbortSignal | undefined;
}

export interface TimeoutOptions extends SignalOptions {
  /** Milliseconds until `QuickListenerTimeoutError`. Default: no deadline. */
  timeout?: number | undefined;
}

/** The options of each `waitFor…` method and of `request`. */
export interface WaitOptions<Fallback = never> extends TimeoutOptions {
  /** At the timeout, gives the result in place of the error. */
  onTimeout?: (() => Fallback | PromiseLike<Fallback>) | undefined;
}

/** The options of `listen`, besides `type`, `guard` and `where`. */
export interface ListenOptions<Events, Key extends KeyOf<Events>> extends SignalOptions, BacklogOptions {
  /** Gets error events. Without it they are ignored. */
  onError?: ((error: unknown, respond: Respond<Events, Key>, event: ErrorEvent<Key>) => unknown) | undefined;
  /** Called once, when `done()` closes the listener. */
  onDone?: (() => unknown) | undefined;
  /** Gets what this listener's own callbacks and checks throw. */
  onStreamError?: ((error: unknown) => unknown) | undefined;
  /** Removes the listener at its first data event. */
  once?: boolean | undefined;
  /** Removes the listener at its first error event. */
  cancelOnError?: boolean | undefined;
}

/** What passes a `type` option. With no `type`, the data itself. */
export type Checked<Type, Data> = [Type] extends [never]
  ? Data
  : Type extends StandardSchema<infer Output>
    ? Output
    : Type extends
          StringConstructor | NumberConstructor | BooleanConstructor | BigIntConstructor | SymbolConstructor
      ? ReturnType<Type>
      : Type extends { prototype: infer Instance }
        ? Instance
        : unknown;

interface Filtered<Data, Event> {
  /** Keeps only the data events for which it is true. It sees the checked value. */
  where?: ((data: Data, event: Event) => unknown) | undefined;
}

export interface Unchecked<Data, Event> extends Filtered<Data, Event> {
  type?: undefined;
  guard?: undefined;
}

export interface Checks<Type, Data, Guarded extends Data, Event> extends Filtered<
  NoInfer<Guarded> | null,
  Event
> {
  /** A primitive's constructor, a class or a synchronous Standard Schema. Data that fails it arrives as `null`. */
  type?: Type | undefined;
  /** A predicate. Data that fails it arrives as `null`. */
  guard?: ((data: Data) => data is Guarded) | ((data: Data) => boolean) | undefined;
}
