import { badInput, describeCall, describeKeys } from './api/describe.js';
import type { Address, EventType, Keys } from './api/event.js';
import { positiveLimit, readOptions, refuseKey } from './api/options.js';
import type { SelectOptions } from './api/selector.js';
import type { BusStream } from './api/stream.js';
import { ActivityWatcher } from './members/activity-watcher.js';
import { Listener, type Callback, type ListenerOptions } from './members/listener.js';
import { Observation, type Observer } from './members/observable.js';
import { retain } from './members/retain.js';
import { Scope } from './members/scope.js';
import { openStream, type StreamOptions } from './members/stream.js';
import { PARTS, type Parts } from './parts.js';
import { BIND, bindLazily, createBinder } from './support/bound-methods.js';
import type { Pattern } from './support/patterns.js';
import { DISPOSE, INSPECT, OBSERVABLE, observableSymbol } from './support/symbols.js';
import { EventWait } from './waits/event-wait.js';
import { ResponseWait } from './waits/response-wait.js';
import { makeCall, type DeadlineOptions } from './waits/call.js';

const ONLY_DATA = ['data'] as const;
const ANY_EVENT = ['data', 'error', 'done'] as const;

let knownObservable: PropertyKey = OBSERVABLE;

/** Implements the methods by which a handle receives, which are all that a pattern's handle has. `Receiving` has their types. */
export class ReceivingHandle {
  readonly [BIND] = createBinder(this);
  readonly #parts: Parts;
  #ownScope: Scope | undefined;

  constructor(
    parts: Parts,
    readonly keys: Keys,
    pattern?: Pattern,
  ) {
    this.#parts = parts;
    if (pattern) {
      this.#ownScope = new Scope(keys, pattern);
      Object.assign(this, { pattern: pattern.text, separator: pattern.separator });
    }
    if (knownObservable !== observableSymbol()) offerObservable();
  }

  /** Static, because a subclass reaches its parent's prototype only through a proxy. */
  protected static scopeOf(handle: ReceivingHandle): Scope {
    return handle.#scope;
  }

  get #scope(): Scope {
    return (this.#ownScope ??= new Scope(this.keys));
  }

  get #address(): Address {
    return this.#ownScope?.pattern ?? this.keys;
  }

  /** The broadcast that a `waitForResponse` made now is tied to. */
  protected get pendingBroadcastId(): number | undefined {
    return undefined;
  }

  listen(onData: Callback | null, options?: ListenerOptions): this {
    if (typeof onData !== 'function' && onData !== null) {
      throw badInput(`${describeCall('listen', this.#address)}: onData`, 'a function or null', onData);
    }
    new Listener(this.#parts, this.#scope, onData, readOptions('listen', options, this.#address));
    return this;
  }

  waitForNewData(options?: DeadlineOptions & SelectOptions): Promise<unknown> {
    return makeCall(
      this.#parts,
      this.#scope,
      'waitForNewData',
      options,
      (call) => new EventWait(call, ONLY_DATA),
    );
  }

  waitForNewEvent(options?: DeadlineOptions & { events?: EventType[] }): Promise<unknown> {
    return makeCall(this.#parts, this.#scope, 'waitForNewEvent', options, (call) => {
      const { events } = call.options as { events?: EventType[] };
      new EventWait(call, events ? [...events] : ANY_EVENT);
    });
  }

  waitForResponse(options?: DeadlineOptions): Promise<unknown> {
    return makeCall(
      this.#parts,
      this.#scope,
      'waitForResponse',
      options,
      (call) => new ResponseWait(call, this.pendingBroadcastId),
    );
  }

  retain(given?: unknown): this {
    const count = given === undefined ? 1 : given;
    const [expected, accepts] = positiveLimit;
    if (!accepts(count)) throw badInput(`${describeCall('retain', this.#address)}: count`, expected, count);
    retain(this.#parts, this.#scope, count as number);
    return this;
  }

  latest(...[stray]: unknown[]): unknown {
    refuseKey('latest', this.#address, stray);
    return this.#parts.retention.latest(this.#scope)?.data;
  }

  whileActive(start: (key: string) => unknown): this {
    if (typeof start !== 'function')
      throw badInput(`${describeCall('whileActive', this.#address)}: start`, 'a function', start);
    new ActivityWatcher(this.#parts, this.#scope, start);
    return this;
  }

  dispose(...[stray]: unknown[]): void {
    refuseKey('dispose', this.#address, stray);
    this.#ownScope?.dispose();
  }

  [DISPOSE](): void {
    this.dispose();
  }

  pause(...[stray]: unknown[]): this {
    refuseKey('pause', this.#address, stray);
    this.#scope.pauses++;
    return this;
  }

  resume(...[stray]: unknown[]): this {
    refuseKey('resume', this.#address, stray);
    this.#ownScope?.resume(this.#parts.queue);
    return this;
  }

  stream(options?: StreamOptions): BusStream<unknown> {
    return openStream(this.#parts, this.#scope, readOptions('stream', options, this.#address), false);
  }

  events(options?: StreamOptions): BusStream<unknown> {
    return openStream(this.#parts, this.#scope, readOptions('events', options, this.#address), true);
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

  [INSPECT](): string {
    return `[Handle on ${describeKeys(this.#address)}]`;
  }

  [PARTS](): Parts {
    return this.#parts;
  }
}

/**
 * The methods that take no argument, such as `dispose`, read a stray one from a rest parameter in order to refuse it. Their
 * `length` is thus 0, which tells `bindLazily` to pass them nothing when they are called detached.
 */
export const RECEIVING_METHODS = bindLazily(ReceivingHandle.prototype);

/** A polyfill has defined `Symbol.observable` since the last handle was made, so handles get a method of that name. */
function offerObservable(): void {
  knownObservable = observableSymbol();
  RECEIVING_METHODS[knownObservable] = RECEIVING_METHODS[OBSERVABLE];
}
