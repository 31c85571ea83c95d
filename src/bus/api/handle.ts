import type { KeyOf, ResponseOf, UntypedEvents } from './event-map.js';
import type { BroadcastOptions, RequestAllOptions, SignalOptions, WaitOptions } from './handle-options.js';
import type { Broadcastable, Payload, PayloadParameters, SendableOn } from './payload.js';
import type { Receiving } from './receiving.js';

type PulledSource<Item> =
  | Iterable<Item>
  | AsyncIterable<Item>
  | { getReader(): { read(): Promise<{ done: false; value: Item } | { done: true }> } };

interface ObservableSource<Item> {
  subscribe(observer: {
    next: (item: Item) => void;
    error: (error: unknown) => void;
    complete: () => void;
  }): {
    unsubscribe(): void;
  };
}

/** Declared apart from `Handle` for the reasons given in receiving.ts. */
interface SendingMethods<Events, Key extends KeyOf<Events>, Self> {
  /**
   * Queues data or an error. Listeners get it in a microtask.
   * @example bus('price').broadcast(42);
   */
  broadcast<Failure extends Error = Error>(
    ...data: PayloadParameters<SendableOn<Events, Key>, Broadcastable<SendableOn<Events, Key>, Failure>>
  ): Self;

  /**
   * Broadcasts, and settles when every callback that it reached has finished. It rejects with an
   * `AggregateError` if any failed.
   * @example await bus('save').broadcastAndWait(draft, { timeout: 1000 });
   */
  broadcastAndWait<Failure extends Error = Error>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Broadcastable<SendableOn<Events, Key>, Failure>,
      [options: BroadcastOptions]
    >
  ): Promise<Self>;

  /**
   * Broadcasts and gives the first response. It rejects as soon as nobody can answer.
   * @example const price = await bus('quote').request('ACME', { timeout: 500 });
   */
  request<Fallback = never, Failure extends Error = Error>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Payload<SendableOn<Events, Key>, Failure>,
      [options: WaitOptions<Fallback>]
    >
  ): Promise<ResponseOf<Events, Key> | NoInfer<Fallback>>;

  /**
   * Broadcasts and gives each listener's first response, in the listeners' order, once all have responded or
   * finished. It rejects with an `AggregateError` if any failed.
   * @example const prices = await bus('quote').requestAll('ACME', { timeout: 500, onTimeout: (soFar) => soFar });
   */
  requestAll<Fallback = never, Failure extends Error = Error>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Payload<SendableOn<Events, Key>, Failure>,
      [options: RequestAllOptions<Awaited<ResponseOf<Events, Key>>, Fallback>]
    >
  ): Promise<NoInfer<Awaited<ResponseOf<Events, Key>>[] | Fallback>>;

  /**
   * Broadcasts each item of an iterable, a web stream or an Observable, and its failure as an error. With
   * `backpressure`, which an Observable cannot have, it pulls an item only after the listeners have finished the last.
   * @example await bus('line').addStream(lines, { backpressure: true });
   */
  addStream(
    source: ObservableSource<Broadcastable<SendableOn<Events, Key>, Error>>,
    options?: SignalOptions & { backpressure?: false | undefined },
  ): Promise<void>;
  addStream<Failure extends Error = Error>(
    source: PulledSource<Broadcastable<SendableOn<Events, Key>, Failure>>,
    options?: SignalOptions & { backpressure?: boolean | undefined },
  ): Promise<void>;
}

/**
 * A view of some keys of a bus. It is free to make, and owns the listeners, streams and waits made through it.
 * @example const handle: Handle<Events, 'price'> = bus('price');
 */
export interface Handle<Events = UntypedEvents, Key extends KeyOf<Events> = KeyOf<Events>> extends Receiving<
  Events,
  Key
> {
  /** The keys that it addresses, or `null` for all. */
  readonly keys: readonly Key[] | null;

  /** Queues data or an error. */
  broadcast: SendingMethods<Events, Key, this>['broadcast'];

  /** Broadcasts, and settles when every callback that it reached has finished. */
  broadcastAndWait: SendingMethods<Events, Key, this>['broadcastAndWait'];

  /** Broadcasts and gives the first response. */
  request: SendingMethods<Events, Key, this>['request'];

  /** Broadcasts and gives each listener's first response. */
  requestAll: SendingMethods<Events, Key, this>['requestAll'];

  /** Broadcasts each item of an iterable, a web stream or an Observable, and its failure as an error. */
  addStream: SendingMethods<Events, Key, this>['addStream'];

  /**
   * Finishes these keys for every handle: earlier broadcasts are delivered, then each `onDone` is called.
   * @example await bus('job').done();
   */
  done: () => Promise<void>;
}

/**
 * A view of the keys that match a pattern. It only receives.
 * @example const users: PatternHandle<Events, 'user.added' | 'user.removed'> = bus.matching('user.*');
 */
export interface PatternHandle<
  Events = UntypedEvents,
  Key extends KeyOf<Events> = KeyOf<Events>,
> extends Receiving<Events, Key> {
  /** A pattern names no key. */
  readonly keys: null;
  readonly pattern: string;
  readonly separator: string;
}
