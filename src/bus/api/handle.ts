/// <reference lib="esnext.disposable" preserve="true" />
import type { QuickListenerData } from './data.js';
import type {
  DataEventOf,
  DataOf,
  EventOf,
  KeyOf,
  Payload,
  PayloadParameters,
  ResponseOf,
  SendableOn,
  UntypedEvents,
} from './event-map.js';
import type { DoneEvent, EventType } from './event.js';
import type {
  BacklogOptions,
  Checked,
  Checks,
  ListenOptions,
  OnData,
  SignalOptions,
  TimeoutOptions,
  Unchecked,
  WaitOptions,
} from './handle-options.js';
import type { TypeCheck } from './selector.js';
import type { BusStream } from './stream.js';

type Broadcastable<Value> = Payload<Value> | QuickListenerData<undefined, 'done'>;

interface ReadableSource<Item> {
  getReader(): { read(): Promise<{ done: false; value: Item } | { done: true }> };
}

/**
 * A view of some keys of a bus. It is free to make, and owns the listeners, streams and waits made through it.
 * @example const handle: Handle<Events, 'price'> = bus('price');
 */
export interface Handle<
  Events = UntypedEvents,
  Key extends KeyOf<Events> = KeyOf<Events>,
> extends Disposable {
  /**
   * Adds a listener. With `type` or `guard`, data that fails the check arrives as `null`.
   * @example bus('price').listen((price) => console.log(price), { onDone: () => console.log('closed') });
   */
  listen(
    onData: OnData<Events, Key, DataOf<Events, Key>> | null,
    options?: ListenOptions<Events, Key> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): this;
  listen<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    onData: OnData<Events, Key, NoInfer<Guarded> | null> | null,
    options: ListenOptions<Events, Key> &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): this;

  /**
   * Queues data or an error. Listeners get it in a microtask.
   * @example bus('price').broadcast(42);
   */
  broadcast(
    ...data: PayloadParameters<SendableOn<Events, Key>, Broadcastable<SendableOn<Events, Key>>>
  ): this;

  /**
   * Broadcasts, and settles when every callback that it reached has finished. It rejects with an
   * `AggregateError` if any failed.
   * @example await bus('save').broadcastAndWait(draft, { timeout: 1000 });
   */
  broadcastAndWait(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Broadcastable<SendableOn<Events, Key>>,
      [options: TimeoutOptions]
    >
  ): Promise<this>;

  /**
   * Gives the next data on these keys.
   * @example const price = await bus('price').waitForNewData({ where: (price) => price > 100 });
   */
  waitForNewData<Fallback = never>(
    options?: WaitOptions<Fallback> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Promise<DataOf<Events, Key> | NoInfer<Fallback>>;
  waitForNewData<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
    Fallback = never,
  >(
    options: WaitOptions<Fallback> &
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
   * Broadcasts and gives the first response. It rejects as soon as nobody can answer.
   * @example const price = await bus('quote').request('ACME', { timeout: 500 });
   */
  request<Fallback = never>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Payload<SendableOn<Events, Key>>,
      [options: WaitOptions<Fallback>]
    >
  ): Promise<ResponseOf<Events, Key> | NoInfer<Fallback>>;

  /**
   * Finishes these keys for every handle: earlier broadcasts are delivered, then each `onDone` is called.
   * @example await bus('job').done();
   */
  done(): Promise<void>;

  /**
   * Removes this handle's listeners, streams and waits at once, without `onDone`. The handle stays usable.
   * @example handle.dispose();
   */
  dispose(): void;

  /**
   * Holds back this handle's listeners until a matching `resume()`.
   * @example handle.pause();
   */
  pause(): this;

  /**
   * Undoes one `pause()`. After the last, the backlog arrives in order.
   * @example handle.resume();
   */
  resume(): this;

  /**
   * Subscribes now, and iterates over the data. An error event is thrown, and `done()` ends it.
   * @example for await (const price of bus('price').stream({ timeout: 5000 })) console.log(price);
   */
  stream(
    options?: TimeoutOptions & BacklogOptions & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): BusStream<DataOf<Events, Key>>;
  stream<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    options: TimeoutOptions &
      BacklogOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): BusStream<NoInfer<Guarded> | null>;

  /**
   * Subscribes now, and iterates over whole events: data, errors and done.
   * @example for await (const event of bus().events()) console.log(event.key, event.type);
   */
  events(options?: TimeoutOptions & BacklogOptions): BusStream<EventOf<Events, Key>>;

  /**
   * Broadcasts each item of a source, and its failure as an error. With `backpressure`, it pulls an item only
   * after the listeners have finished the last.
   * @example await bus('line').addStream(lines, { backpressure: true });
   */
  addStream(
    source:
      | Iterable<Broadcastable<SendableOn<Events, Key>>>
      | AsyncIterable<Broadcastable<SendableOn<Events, Key>>>
      | ReadableSource<Broadcastable<SendableOn<Events, Key>>>,
    options?: SignalOptions & { backpressure?: boolean | undefined },
  ): Promise<void>;

  [Symbol.asyncIterator](): BusStream<DataOf<Events, Key>>;
}
