import { Completion } from './delivery/completion.js';
import type { Parts } from './parts.js';
import { badInput, describeCall } from './api/describe.js';
import { EventWait } from './waits/event-wait.js';
import type { EventType, Keys } from './api/event.js';
import { ExitWait } from './waits/exit-wait.js';
import { Feed, type FeedOptions } from './members/feed.js';
import { Listener, type Callback, type ListenerOptions } from './members/listener.js';
import { Observation, type Observer } from './members/observable.js';
import { readOptions, type Method } from './api/options.js';
import { request, ResponseWait } from './waits/response-wait.js';
import { Scope } from './members/scope.js';
import type { SelectOptions } from './api/selector.js';
import type { BusStream } from './api/stream.js';
import { openStream, type StreamOptions } from './members/stream.js';
import { DISPOSE, OBSERVABLE } from './support/symbols.js';
import type { Call, DeadlineOptions } from './waits/wait.js';

const ONLY_DATA = ['data'] as const;
const ANY_EVENT = ['data', 'error', 'done'] as const;

/** The untyped working of a handle. `Handle` gives its types and its documentation. */
export class KeyHandle {
  readonly #parts: Parts;
  readonly #keys: Keys;
  #ownScope: Scope | undefined;
  #latestBroadcastId = 0;

  constructor(parts: Parts, keys: Keys) {
    this.#parts = parts;
    this.#keys = keys;
  }

  get #scope(): Scope {
    return (this.#ownScope ??= new Scope(this.#keys));
  }

  listen(onData: Callback | null, options?: ListenerOptions): this {
    if (typeof onData !== 'function' && onData !== null) {
      throw badInput(`${describeCall('listen', this.#keys)}: onData`, 'a function or null', onData);
    }
    new Listener(this.#parts, this.#scope, onData, readOptions('listen', options, this.#keys));
    return this;
  }

  broadcast(payload?: unknown): this {
    this.#noteBroadcast(this.#parts.sender.post(this.#keys, payload));
    return this;
  }

  broadcastAndWait(payload?: unknown, options?: DeadlineOptions): Promise<unknown> {
    return this.#call('broadcastAndWait', options, (call) => {
      this.#noteBroadcast(new ExitWait(call, this).post(payload));
    });
  }

  waitForNewData(options?: DeadlineOptions & SelectOptions): Promise<unknown> {
    return this.#call('waitForNewData', options, (call, read) => new EventWait(call, ONLY_DATA, read));
  }

  waitForNewEvent(options?: DeadlineOptions & { events?: EventType[] }): Promise<unknown> {
    return this.#call('waitForNewEvent', options, (call, { events }) => {
      new EventWait(call, events ? [...events] : ANY_EVENT, {});
    });
  }

  waitForResponse(options?: DeadlineOptions): Promise<unknown> {
    return this.#call('waitForResponse', options, (call) => {
      const { keyTable, queue } = this.#parts;
      const id = this.#latestBroadcastId;
      keyTable.assertAdmits(this.#keys);
      new ResponseWait(call).begin(id > queue.deliveredId ? id : undefined);
    });
  }

  request(payload?: unknown, options?: DeadlineOptions): Promise<unknown> {
    return this.#call('request', options, (call) => {
      this.#latestBroadcastId = request(call, payload);
    });
  }

  done(): Promise<void> {
    return new Promise((resolve) =>
      this.#parts.sender.finish(this.#keys, new Completion(this.#parts.monitor, resolve)),
    );
  }

  dispose(): void {
    this.#ownScope?.dispose();
  }

  [DISPOSE](): void {
    this.dispose();
  }

  pause(): this {
    this.#scope.pauses++;
    return this;
  }

  resume(): this {
    this.#ownScope?.resume(this.#parts.queue);
    return this;
  }

  stream(options?: StreamOptions): BusStream<unknown> {
    return openStream(this.#parts, this.#scope, readOptions('stream', options, this.#keys), false);
  }

  events(options?: StreamOptions): BusStream<unknown> {
    return openStream(this.#parts, this.#scope, readOptions('events', options, this.#keys), true);
  }

  [Symbol.asyncIterator](): BusStream<unknown> {
    return this.stream();
  }

  [OBSERVABLE](): object {
    const subscribe = (observer: Observer | Observer['next']): object => {
      const whole = typeof observer === 'function' ? { next: observer } : (observer ?? {});
      const observation = new Observation(this.#parts, this.#scope, whole);
      return { unsubscribe: () => observation.abort() };
    };
    return { subscribe };
  }

  addStream(source: unknown, options?: FeedOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      new Feed(
        this.#parts,
        this.#scope,
        source,
        readOptions('addStream', options, this.#keys),
        resolve,
        reject,
      );
    });
  }

  /** A done event has no response, so a wait tied to it could never be answered. */
  #noteBroadcast(id: number): void {
    if (id !== this.#parts.queue.latestDoneId) this.#latestBroadcastId = id;
  }

  /** Runs inside the promise, so that bad input rejects and never throws. */
  #call<Options extends DeadlineOptions>(
    method: Method,
    given: Options | undefined,
    start: (call: Call<Parts>, options: Partial<Options>) => void,
  ): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const options = readOptions(method, given, this.#keys);
      if (options.signal?.aborted) reject(options.signal.reason);
      else start({ host: this.#parts, scope: this.#scope, method, options, resolve, reject }, options);
    });
  }
}
