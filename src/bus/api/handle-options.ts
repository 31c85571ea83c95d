import type { DataEventOf, KeyOf } from './event-map.js';
import type { ErrorEvent } from './event.js';
import type { AnswerOn, Payload, PayloadParameters } from './payload.js';
import type { StandardSchema } from './selector.js';

/** Answers the broadcast, at once or later. An `Error` rejects a `request`. */
export interface Respond<Events, Key extends KeyOf<Events>> {
  <Failure extends Error = Error>(
    ...response: PayloadParameters<AnswerOn<Events, Key>, Payload<AnswerOn<Events, Key>, Failure>>
  ): void;
  /**
   * For a `request` or `requestAll`, aborts when its caller times out, aborts or is closed.
   * @example bus('page').listen(async (url, respond) => respond(await fetch(url, { signal: respond.signal })));
   */
  readonly signal?: AbortSignal | undefined;
}

export type OnData<Events, Key extends KeyOf<Events>, Data> = (
  data: Data,
  respond: Respond<Events, Key>,
  event: DataEventOf<Events, Key>,
) => unknown;

/** What happens to an event that does not fit in a backlog. */
export type Overflow = 'error' | 'drop-oldest' | 'drop-newest';

/** The options that bound the backlog of a stream, or of a listener that is paused or at its `concurrency`. */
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

export interface ReplayOptions {
  /** Starts with the retained events, in order. See `retain`. */
  replay?: boolean | undefined;
}

export interface BroadcastOptions extends TimeoutOptions {
  /** Calls each listener when the one before has finished, and stops at the first failure. */
  serial?: boolean | undefined;
}

export interface RequestAllOptions<Response, Fallback> extends TimeoutOptions {
  /** At the timeout, gets the responses so far, and gives the result in place of the error. */
  onTimeout?: ((responses: Response[]) => Fallback | PromiseLike<Fallback>) | undefined;
}

/**
 * The options of each `waitFor…` method and of `request`.
 * @example const options: WaitOptions<null> = { timeout: 500, onTimeout: () => null };
 */
export interface WaitOptions<Fallback = never> extends TimeoutOptions {
  /** At the timeout, gives the result in place of the error. */
  onTimeout?: (() => Fallback | PromiseLike<Fallback>) | undefined;
}

/**
 * The options of `listen`, besides `type`, `guard` and `where`.
 * @example const options: ListenOptions<Events, 'job'> = { concurrency: 1, onError: console.error };
 */
export interface ListenOptions<Events, Key extends KeyOf<Events>>
  extends SignalOptions, BacklogOptions, ReplayOptions {
  /** Gets error events. One that no receiver takes goes to the bus's `onUnheard`. */
  onError?: ((error: unknown, respond: Respond<Events, Key>, event: ErrorEvent<Key>) => unknown) | undefined;
  /** Called once, when `done()` closes the listener. */
  onDone?: (() => unknown) | undefined;
  /** Gets what this listener's own callbacks and checks throw. */
  onStreamError?: ((error: unknown) => unknown) | undefined;
  /** Removes the listener at its first data event. */
  once?: boolean | undefined;
  /** Removes the listener at its first error event. */
  cancelOnError?: boolean | undefined;
  /** Only watches: a request does not count it as reached, it cannot answer, and nobody waits for it. */
  passive?: boolean | undefined;
  /** The most calls that run at once. The others wait in the listener's backlog. Default: no limit. */
  concurrency?: number | undefined;
  /** Higher is called first, and ties in the order added. Default: 0. */
  priority?: number | undefined;
  /** What the inspector calls this listener. Default: the callback's name. */
  name?: string | undefined;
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
