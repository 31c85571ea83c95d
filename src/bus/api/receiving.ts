/// <reference lib="esnext.disposable" preserve="true" />
import type { DataEventOf, DataOf, EventOf, KeyOf, ResponseOf } from './event-map.js';
import type { DoneEvent, EventType } from './event.js';
import type {
  BacklogOptions,
  Checked,
  Checks,
  ListenOptions,
  OnData,
  ReplayOptions,
  TimeoutOptions,
  Unchecked,
  WaitOptions,
} from './handle-options.js';
import type { TypeCheck } from './selector.js';
import type { BusStream } from './stream.js';

type StreamOptions = TimeoutOptions & BacklogOptions & ReplayOptions;

// A handle's methods are properties, so that linters allow them detached. `this: void` would refuse `.bind(handle)`.
// Their signatures are declared as methods, which lets a handle on one key pass for a handle on more.
// Editors show a signature's comment at a call, and a property's in a list of completions.
interface ReceivingMethods<Events, Key extends KeyOf<Events>, Self> {
  /**
   * Adds a listener. With `type` or `guard`, data that fails the check arrives as `null`.
   * @example bus('price').listen((price) => console.log(price), { onDone: () => console.log('closed') });
   */
  listen(
    onData: OnData<Events, Key, DataOf<Events, Key>> | null,
    options?: ListenOptions<Events, Key> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Self;
  listen<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    onData: OnData<Events, Key, NoInfer<Guarded> | null> | null,
    options: ListenOptions<Events, Key> &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): Self;

  /**
   * Gives the next data on these keys.
   * @example const price = await bus('price').waitForNewData({ where: (price) => price > 100 });
   */
  waitForNewData<Fallback = never>(
    options?: WaitOptions<Fallback> &
      ReplayOptions &
      Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Promise<DataOf<Events, Key> | NoInfer<Fallback>>;
  waitForNewData<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
    Fallback = never,
  >(
    options: WaitOptions<Fallback> &
      ReplayOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): Promise<NoInfer<Guarded | Fallback> | null>;

  /**
   * Gives the next event on these keys, of the types in `events` (default: all three).
   * @example await bus('job').waitForNewEvent({ events: ['done'] });
   */
  waitForNewEvent<Type extends EventType = EventType, Fallback = never>(
    options?: WaitOptions<Fallback> & { events?: readonly Type[] | undefined },
  ): Promise<Extract<EventOf<Events, Key>, { type: NoInfer<Type> }> | NoInfer<Fallback>>;

  /**
   * Gives the next response on these keys. Straight after `broadcast`, only a response to that broadcast counts.
   * @example const { data } = await bus('quote').broadcast('ACME').waitForResponse();
   */
  waitForResponse<Fallback = never>(
    options?: WaitOptions<Fallback>,
  ): Promise<
    | { data: ResponseOf<Events, Key> | Error; event: Exclude<EventOf<Events, Key>, DoneEvent> }
    | NoInfer<Fallback>
  >;

  /**
   * Subscribes now, and iterates over the data. An error event is thrown, and `done()` ends it.
   * @example for await (const price of bus('price').stream({ timeout: 5000 })) console.log(price);
   */
  stream(
    options?: StreamOptions & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): BusStream<DataOf<Events, Key>>;
  stream<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    options: StreamOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): BusStream<NoInfer<Guarded> | null>;

  /**
   * Subscribes now, and iterates over whole events: data, errors and done.
   * @example for await (const event of bus().events()) console.log(event.key, event.type);
   */
  events(options?: StreamOptions): BusStream<EventOf<Events, Key>>;

  /**
   * Calls `start` when a key gets its first listener, stream or wait, or has one already. Calls the function that
   * `start` returned when the last has left, or this handle is disposed.
   * @example bus('tick').whileActive(() => { const timer = setInterval(tick, 1000); return () => clearInterval(timer); });
   */
  whileActive(start: (key: Key) => (() => unknown) | void): Self;
}

/** The methods by which any handle receives. Each also works when it is taken off its handle. */
export interface Receiving<Events, Key extends KeyOf<Events>> extends Disposable {
  /** Adds a listener. */
  listen: ReceivingMethods<Events, Key, this>['listen'];

  /** Gives the next data on these keys. */
  waitForNewData: ReceivingMethods<Events, Key, this>['waitForNewData'];

  /** Gives the next event on these keys. */
  waitForNewEvent: ReceivingMethods<Events, Key, this>['waitForNewEvent'];

  /** Gives the next response on these keys. */
  waitForResponse: ReceivingMethods<Events, Key, this>['waitForResponse'];

  /** Subscribes now, and iterates over the data. */
  stream: ReceivingMethods<Events, Key, this>['stream'];

  /** Subscribes now, and iterates over whole events: data, errors and done. */
  events: ReceivingMethods<Events, Key, this>['events'];

  [Symbol.asyncIterator](): BusStream<DataOf<Events, Key>>;

  /**
   * Keeps the last `count` data events of each key (default: 1) for `latest` and `replay`, until this handle's
   * `dispose()` or the key's `done()`.
   * @example bus('theme').retain().broadcast('dark');
   */
  retain: (count?: number) => this;

  /**
   * The newest retained data, or `undefined`. A broadcast is retained when it is delivered, not when it is made.
   * @example const theme = bus('theme').latest() ?? 'light';
   */
  latest: () => DataOf<Events, Key> | undefined;

  /** Calls `start` when a key gets its first listener, stream or wait, or has one already. */
  whileActive: ReceivingMethods<Events, Key, this>['whileActive'];

  /**
   * Holds back this handle's listeners until a matching `resume()`.
   * @example handle.pause();
   */
  pause: () => this;

  /**
   * Undoes one `pause()`. After the last, the backlog arrives in order.
   * @example handle.resume();
   */
  resume: () => this;

  /**
   * Removes this handle's listeners, streams and waits at once, without `onDone`, and ends its `retain` and
   * `whileActive`. The handle stays usable.
   * @example handle.dispose();
   */
  dispose: () => void;
}
