import type { workerChart } from '../../machines/worker.js';
import type { DataOf, KeyOf, UntypedEvents, WithResponse } from '../bus/api/event-map.js';
import type { PayloadParameters, SendableOn } from '../bus/api/payload.js';
import type { OpenTelemetry } from '../bus/api/tracing.js';

type HasResponse<Entry> = 0 extends 1 & Entry
  ? false
  : Entry extends WithResponse<unknown, unknown>
    ? true
    : false;

/**
 * The keys of an event map that can be durable: those without a response.
 * @example const keys: DurableKeyOf<Events>[] = ['order.paid'];
 */
export type DurableKeyOf<Events> = KeyOf<Events> &
  keyof {
    [Key in keyof Events as HasResponse<Events[Key]> extends true ? never : Key]: unknown;
  };

/**
 * The options of `durable`. A stream that exists is never altered, but it must offer at least the `replicas`, `maxAge`
 * and `maxBytes` that are given.
 * @example await durable(bus, connection, { stream: 'shop', keys: ['order.paid'], replicas: 3 });
 */
export interface DurableOptions<Key extends string = string> {
  /** The JetStream stream's name, and the first token of its subjects. */
  stream: string;
  /** The keys that this store can send and work on. */
  keys: readonly Key[];
  /** How many servers hold each event. Default: 1. */
  replicas?: number | undefined;
  /** The milliseconds after which an event is removed, handled or not. Default: seven days. */
  maxAge?: number | undefined;
  /** The size at which the stream refuses more events. Default: 1 GiB. */
  maxBytes?: number | undefined;
  /** Your `@opentelemetry/api` module. A handler then runs in the trace and baggage of the sender. */
  openTelemetry?: OpenTelemetry | undefined;
}

/**
 * The options of `send`.
 * @example await store('order.paid').send(order, { id: order.id, timeout: 2000 });
 */
export interface SendOptions {
  /** The same id on the same key is stored only once within the stream's duplicate window. Default: a random UUID. */
  id?: string | undefined;
  /** The milliseconds to wait for the server. Default: 10,000. */
  timeout?: number | undefined;
}

/**
 * What `send` resolves with.
 * @example const { id, duplicate } = await store('order.paid').send(order);
 */
export interface SendResult {
  readonly id: string;
  /** Whether the id was stored already, so that this call neither stored nor broadcast anything. */
  readonly duplicate: boolean;
}

/**
 * The options of `work`.
 * @example await store('order.paid').work(bill, { group: 'billing', concurrency: 8 });
 */
export interface WorkOptions {
  /** Each group handles each event. The workers of one group share the events out. */
  group: string;
  /** How many events this worker handles at once. Default: 1. */
  concurrency?: number | undefined;
  /** How often an event is tried before it becomes a dead letter. A crash counts too. Default: 5. */
  attempts?: number | undefined;
  /** The milliseconds to wait after the first failed attempt. It doubles each time, up to an hour. Default: 1,000. */
  delay?: number | undefined;
  /** The milliseconds after which a silent worker's event goes to another. Default: the group's, at first 30,000. */
  ackWait?: number | undefined;
  /** Handles one event at a time across the group, and none while an earlier one waits to be tried again. */
  ordered?: boolean | undefined;
  /** Where a new group begins: at the oldest stored event, or at the next one. Default: `'start'`. */
  from?: 'start' | 'now' | undefined;
}

/**
 * A handler's second argument.
 * @example await store('order.paid').work((order, { id, signal }) => bill(order, id, signal), { group: 'billing' });
 */
export interface WorkContext {
  /** The event's id, which is the same at each attempt. */
  readonly id: string;
  /** Counts from 1. */
  readonly attempt: number;
  /** Aborts if the worker closes before the handler has finished. */
  readonly signal: AbortSignal;
}

/**
 * A state of `workerChart`.
 * @example const isHealthy = worker.state === 'working';
 */
export type WorkerState = keyof (typeof workerChart)['states'];

/**
 * A running `work` call.
 * @example await worker.drain({ timeout: 10_000 });
 */
export interface DurableWorker {
  /** The state of its chart now. */
  readonly state: WorkerState;
  /** Resolves when the worker has ended: with the cause, or `undefined` after `drain()`. It never rejects. */
  readonly closed: Promise<Error | undefined>;
  /**
   * Takes no new events, finishes those that it has taken, and closes. After `timeout`, by default 30,000 ms, it returns
   * the unfinished ones to the group, closes, and rejects with `QuickListenerTimeoutError`.
   */
  drain(this: void, options?: { timeout?: number | undefined }): Promise<void>;
}

interface DeadLetterBase {
  readonly id: string;
  /** Its place among the stream's dead letters, for the option `after`. */
  readonly sequence: number;
  /** The name and message of the last failure. */
  readonly error: Error;
  /** How often it was tried. */
  readonly attempts: number;
  /** When it became a dead letter. */
  readonly time: Date;
  /** Gives it to its group again, with fresh attempts. Resolves with `false` if it was retried or discarded before. */
  retry(this: void): Promise<boolean>;
  /** Deletes it. Resolves with `false` if it was retried or discarded before. */
  discard(this: void): Promise<boolean>;
}

/**
 * An event that a group gave up on. Its `reason` says whether `data` has the key's type.
 * @example for (const letter of await store('order.paid').deadLetters('billing')) await letter.retry();
 */
export type DeadLetter<Data = unknown> = DeadLetterBase &
  (
    | {
        /** At the last attempt the handler threw (`'failed'`), or its worker crashed or closed (`'unfinished'`). */
        readonly reason: 'failed' | 'unfinished';
        readonly data: Data;
      }
    | {
        /** The data fails the key's schema (`'invalid'`), or is the bytes of a body that is `'unreadable'`. */
        readonly reason: 'invalid' | 'unreadable';
        readonly data: unknown;
      }
  );

/**
 * The options of `deadLetters`.
 * @example const next = await store('order.paid').deadLetters('billing', { after: page.at(-1)?.sequence });
 */
export interface DeadLetterOptions {
  /** The most letters in the page, up to 1,000. Default: 100. */
  limit?: number | undefined;
  /** The `sequence` of the last letter of the page before. */
  after?: number | undefined;
}

/**
 * One durable key.
 * @example const { send, work, deadLetters } = store('order.paid');
 */
export interface DurableHandle<Events = UntypedEvents, Key extends KeyOf<Events> = KeyOf<Events>> {
  /** Resolves once the event is stored, and then broadcasts it on the bus. */
  send(
    this: void,
    ...parameters: PayloadParameters<SendableOn<Events, Key>, SendableOn<Events, Key>, [options: SendOptions]>
  ): Promise<SendResult>;
  /** Starts a worker. An event is acknowledged when the handler has finished, and tried again if it throws. */
  work(
    this: void,
    handler: (data: DataOf<Events, Key>, context: WorkContext) => unknown,
    options: WorkOptions,
  ): Promise<DurableWorker>;
  /** A page of the events that a group gave up on, oldest first. */
  deadLetters(
    this: void,
    group: string,
    options?: DeadLetterOptions,
  ): Promise<DeadLetter<DataOf<Events, Key>>[]>;
}

/**
 * What `durable` resolves with. Call it with one of its keys.
 * @example await store('order.paid').send(order);
 */
export type DurableStore<Events = UntypedEvents, Keys extends KeyOf<Events> = DurableKeyOf<Events>> = <
  Key extends Keys,
>(
  key: Key,
) => DurableHandle<Events, Key>;
