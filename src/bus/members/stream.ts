import { ASYNC_DISPOSE } from '../support/symbols.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerTimeoutError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import { LinkedList } from '../support/linked-list.js';
import type { BusStream } from '../api/stream.js';
import type { Delivery } from '../delivery/delivery.js';
import { rejectAtCaller, settleInOrder } from '../support/tasks.js';
import { isThenable } from '../support/values.js';
import type { Host } from './host.js';
import type { Scope } from './scope.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import type { BacklogOptions } from '../api/handle-options.js';
import { Subscriber } from './subscriber.js';
import { startTimer } from '../support/timer.js';

export interface StreamOptions extends SelectOptions, BacklogOptions {
  timeout?: number;
  replay?: boolean;
  signal?: AbortSignal;
}

type Result = IteratorResult<unknown, undefined>;

interface Read {
  readonly resolve: (result: Result) => void;
  readonly reject: (reason: unknown) => void;
  cancelTimer(): void;
}

/** The buffer behind `stream()` and `events()`. */
class Stream extends Subscriber {
  readonly #results = new LinkedList<Result>();
  readonly #reads = new LinkedList<Read>();
  readonly #select: Selector | undefined;
  readonly #options: StreamOptions;
  readonly #yieldsEvents: boolean;
  /** Set when nothing more will come. A failure is thrown once, after the backlog. */
  #end: { failure?: [unknown] } | undefined;

  constructor(host: Host, scope: Scope, options: StreamOptions, yieldsEvents: boolean) {
    super(host, scope);
    this.#select = this.createSelector(options);
    this.#options = options;
    this.#yieldsEvents = yieldsEvents;
    this.subscribe(options);
  }

  override get backlog(): number {
    return this.#results.size;
  }

  read(): Promise<Result> {
    return new Promise((resolve, reject) => {
      const { timeout } = this.#options;
      const read: Read = { resolve, reject, cancelTimer: () => {} };
      this.#reads.add(read);
      this.#serve();
      if (timeout === undefined || this.#reads.size === 0) return;
      read.cancelTimer = startTimer(this.host.clock, timeout, () => {
        const cause = `A stream on ${describeKeys(this.scope.address)} got nothing for ${timeout} ms.`;
        const error = new QuickListenerTimeoutError(`${cause} Check its source, or raise timeout.`);
        // Reads time out in the order that they were made, so this one is the first in the list.
        this.#reads.shift();
        rejectAtCaller(read, error);
        this.#close();
      });
    });
  }

  receive(event: BusEvent, delivery: Delivery): boolean {
    if (this.#yieldsEvents) return this.#buffer(event, delivery);
    if (event.type !== 'data') this.#close([event.error]);
    else {
      try {
        const value = this.#select ? this.#select(event) : event.data;
        // The check is user code, and may have ended this stream.
        return value === SKIP || this.#end ? this.record(delivery, 'ignored') : this.#buffer(value, delivery);
      } catch (error) {
        this.noteFailure(error, delivery);
        if (this.#end) this.host.monitor.report(error, delivery.event);
        else this.#close([error]);
      }
    }
    return this.record(delivery, 'taken');
  }

  override receiveDone(event: BusEvent, isClosed: boolean, delivery: Delivery): boolean {
    if (!isClosed) return this.#yieldsEvents && this.#buffer(event, delivery);
    // The end of a stream is never dropped, so it goes past the bound.
    if (this.#yieldsEvents) this.#push(event);
    this.#close();
    return true;
  }

  dispose(): void {
    this.#dropBacklog();
    this.#close();
  }

  protected override abort(reason: unknown): void {
    this.#dropBacklog();
    this.#close([reason]);
  }

  #buffer(value: unknown, delivery: Delivery): boolean {
    const hasRoom =
      this.#reads.size > 0 ||
      this.makeRoom(
        this.#options,
        delivery,
        () => this.#shift(),
        (error) => this.#close([error]),
      );
    if (hasRoom) this.#push(value);
    return this.record(delivery, hasRoom ? 'taken' : 'dropped');
  }

  #push(value: unknown): void {
    this.#results.add({ done: false, value });
    this.countBacklog(1);
    this.#serve();
  }

  #shift(): Result | undefined {
    const result = this.#results.shift();
    if (result) this.countBacklog(-1);
    return result;
  }

  #dropBacklog(): void {
    while (this.#shift());
  }

  #close(failure?: [unknown]): void {
    this.#end = failure ? { failure } : {};
    this.leave();
    this.#serve();
  }

  #serve(): void {
    while (this.#reads.size > 0 && (this.#results.size > 0 || this.#end)) {
      const read = this.#reads.shift() as Read;
      const result = this.#shift();
      read.cancelTimer();
      if (result || !this.#end?.failure)
        settleInOrder(read.resolve, result ?? { done: true, value: undefined });
      else {
        read.reject(this.#end.failure[0]);
        this.#end = {};
      }
    }
    if (this.#end && this.#results.size === 0) this.release();
  }
}

export function openStream(
  host: Host,
  scope: Scope,
  options: StreamOptions,
  yieldsEvents: boolean,
): BusStream<unknown> {
  const stream = new Stream(host, scope, options, yieldsEvents);
  const iterator = {
    next: () => stream.read(),
    async return(value?: unknown) {
      stream.dispose();
      return { done: true, value: isThenable(value) ? await value : value };
    },
    throw(error: unknown) {
      stream.dispose();
      return Promise.reject(error);
    },
    [Symbol.asyncIterator]: () => iterator,
    [ASYNC_DISPOSE]: () => Promise.resolve(stream.dispose()),
  } as unknown as BusStream<unknown>;
  return iterator;
}
