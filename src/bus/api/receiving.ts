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

/** The methods by which any handle receives. Each also works when it is taken off its handle. */
export interface Receiving<Events, Key extends KeyOf<Events>> extends Disposable {
  /**
   * Adds a listener. With `type` or `guard`, data that fails the check arrives as `null`.
   * @example bus('price').listen((price) => console.log(price), { onDone: () => console.log('closed') });
   */
  listen(
    this: void,
    onData: OnData<Events, Key, DataOf<Events, Key>> | null,
    options?: ListenOptions<Events, Key> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): this;
  listen<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    this: void,
    onData: OnData<Events, Key, NoInfer<Guarded> | null> | null,
    options: ListenOptions<Events, Key> &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): this;

  /**
   * Gives the next data on these keys.
   * @example const price = await bus('price').waitForNewData({ where: (price) => price > 100 });
   */
  waitForNewData<Fallback = never>(
    this: void,
    options?: WaitOptions<Fallback> &
      ReplayOptions &
      Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Promise<DataOf<Events, Key> | NoInfer<Fallback>>;
  waitForNewData<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
    Fallback = never,
  >(
    this: void,
    options: WaitOptions<Fallback> &
      ReplayOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): Promise<NoInfer<Guarded | Fallback> | null>;

  /**
   * Gives the next event on these keys, of the types in `events` (default: all three).
   * @example await bus('job').waitForNewEvent({ events: ['done'] });
   */
  waitForNewEvent<Type extends EventType = EventType, Fallback = never>(
    this: void,
    options?: WaitOptions<Fallback> & { events?: readonly Type[] | undefined },
  ): Promise<Extract<EventOf<Events, Key>, { type: NoInfer<Type> }> | NoInfer<Fallback>>;

  /**
   * Gives the next response on these keys. Straight after `broadcast`, only a response to that broadcast counts.
   * @example const { data } = await bus('quote').broadcast('ACME').waitForResponse();
   */
  waitForResponse<Fallback = never>(
    this: void,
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
    this: void,
    options?: StreamOptions & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): BusStream<DataOf<Events, Key>>;
  stream<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    this: void,
    options: StreamOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): BusStream<NoInfer<Guarded> | null>;

  /**
   * Subscribes now, and iterates over whole events: data, errors and done.
   * @example for await (const event of bus().events()) console.log(event.key, event.type);
   */
  events(this: void, options?: StreamOptions): BusStream<EventOf<Events, Key>>;

  [Symbol.asyncIterator](): BusStream<DataOf<Events, Key>>;

  /**
   * Keeps the last `count` data events of each key (default: 1) for `latest` and `replay`, until this handle's
   * `dispose()` or the key's `done()`.
   * @example bus('theme').retain().broadcast('dark');
   */
  retain(this: void, count?: number): this;

  /**
   * The newest retained data, or `undefined`. A broadcast is retained when it is delivered, not when it is made.
   * @example const theme = bus('theme').latest() ?? 'light';
   */
  latest(this: void): DataOf<Events, Key> | undefined;

  /**
   * Calls `start` when a key gets its first listener, stream or wait, or has one already. Calls the function that
   * `start` returned when the last has left, or this handle is disposed.
   * @example bus('tick').whileActive(() => { const timer = setInterval(tick, 1000); return () => clearInterval(timer); });
   */
  whileActive(this: void, start: (key: Key) => (() => unknown) | void): this;

  /**
   * Holds back this handle's listeners until a matching `resume()`.
   * @example handle.pause();
   */
  pause(this: void): this;

  /**
   * Undoes one `pause()`. After the last, the backlog arrives in order.
   * @example handle.resume();
   */
  resume(this: void): this;

  /**
   * Removes this handle's listeners, streams and waits at once, without `onDone`, and ends its `retain` and
   * `whileActive`. The handle stays usable.
   * @example handle.dispose();
   */
  dispose(this: void): void;
}
