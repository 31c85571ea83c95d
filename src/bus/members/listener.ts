import { describeListener } from '../api/describe.js';
import { heardOn, type BusEvent } from '../api/event.js';
import type { BacklogOptions } from '../api/handle-options.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import type { Caller, Delivery, Respond } from '../delivery/delivery.js';
import { isThenable } from '../support/values.js';
import type { Host } from './host.js';
import { Backlog } from './backlog.js';
import type { Scope } from './scope.js';
import { Subscriber } from './subscriber.js';

export type Callback = (value: unknown, respond: Respond, event: BusEvent) => unknown;

export interface ListenerOptions extends SelectOptions, BacklogOptions {
  onError?: Callback;
  onDone?: () => unknown;
  onStreamError?: (error: unknown) => unknown;
  once?: boolean;
  cancelOnError?: boolean;
  passive?: boolean;
  replay?: boolean;
  concurrency?: number;
  priority?: number;
  name?: string;
  signal?: AbortSignal;
}

/** Whether a request's caller timed out or aborted. One that `done()` or `dispose()` closed is still delivered. */
const hasGivenUp = (caller: Caller | undefined): boolean =>
  caller?.departure !== undefined && caller.departure.type !== 'close';

/** One call of `listen`. */
export class Listener extends Subscriber {
  readonly isPassive: boolean;
  readonly #onData: Callback | null;
  readonly #once: boolean;
  readonly #select: Selector | undefined;
  readonly #options: ListenerOptions;
  /** What it has yet to get. Made when it is first needed. */
  #backlog: Backlog | undefined;
  #backlogSize = 0;
  #isDisposed = false;

  constructor(host: Host, scope: Scope, onData: Callback | null, options: ListenerOptions) {
    super(host, scope, options.priority);
    const { concurrency = Infinity } = options;
    if (concurrency < Infinity) this.#backlog = new Backlog(scope, concurrency);
    this.isPassive = options.passive === true;
    this.#onData = onData;
    this.#once = options.once === true;
    this.#select = this.createSelector(options);
    this.#options = options;
    this.subscribe(options);
  }

  override get kind(): 'listener' {
    return 'listener';
  }

  get name(): string | undefined {
    return this.#options.name ?? this.#onData?.name;
  }

  override get backlog(): number {
    return this.#backlogSize;
  }

  get canRespond(): boolean {
    return !this.isPassive;
  }

  get #isHeldBack(): boolean {
    const backlog = this.#backlog;
    return this.scope.isHoldingBack || (backlog !== undefined && (backlog.isFull || !backlog.isEmpty));
  }

  receive(event: BusEvent, shared: Delivery): boolean {
    // A passive listener gets a copy of the async context. Before Node 24 its `AsyncLocalStorage.run` would change the
    // original, in which `onUnheard` may yet run.
    const delivery = this.isPassive ? shared.detach(undefined, this.host.queue.capture()) : shared;
    const isTaken = this.#isHeldBack ? this.#holdEvent(event, delivery) : this.#run(event, delivery);
    return isTaken && !this.isPassive;
  }

  override receiveDone({ key }: BusEvent, isClosed: boolean, delivery: Delivery): boolean {
    if (!isClosed) return false;
    const runOnDone = (waiting: Delivery): void => {
      const { onDone } = this.#options;
      if (!onDone) return;
      this.#note(delivery, 'called');
      try {
        this.#follow(onDone(), key, waiting);
      } catch (error) {
        this.#fail(error, key, waiting);
        this.#note(delivery, 'finished');
      }
    };
    if (this.#isHeldBack || this.#backlog?.running)
      this.#endAfterBacklog(delivery, () => runOnDone(delivery.detach()));
    else {
      this.dispose();
      runOnDone(delivery);
    }
    return true;
  }

  dispose(): void {
    this.#isDisposed = true;
    this.release();
    while (this.#backlog?.isEmpty === false) this.#backlog.takeOldest('closed');
  }

  #run(event: BusEvent, delivery: Delivery): boolean {
    const { key } = event;
    let callback: Callback | null | undefined;
    try {
      let value: unknown;
      if (event.type === 'data') {
        value = this.#select ? this.#select(event) : event.data;
        // The check is user code, and may have disposed this listener.
        if (value === SKIP) return this.#filterOut(delivery);
        if (this.#isDisposed) return this.record(delivery, 'ignored');
        callback = this.#onData;
        if (this.#once) this.dispose();
      } else {
        value = event.error;
        callback = this.#options.onError;
        if (this.#options.cancelOnError) this.dispose();
      }
      if (!callback) return this.record(delivery, 'ignored');
      this.#note(delivery, 'called');
      delivery.recordCall();
      this.#follow(callback(value, delivery.respond, event), key, delivery);
    } catch (error) {
      // A check that throws counts as a call.
      if (!callback) delivery.recordCall();
      this.#fail(error, key, delivery);
      this.#note(delivery, 'finished');
    }
    return true;
  }

  /** Passes over an event that `where` refused, and says so to a request that nobody else takes. */
  #filterOut(delivery: Delivery): boolean {
    if (delivery.completion?.caller)
      delivery.root.refusal ??= {
        text: `${describeListener(this.name)} is there, but its where option filtered the request out`,
      };
    return this.record(delivery, 'ignored');
  }

  /** Follows a callback to its end, given what it returned. */
  #follow(result: unknown, key: string | null, delivery: Delivery): void {
    if (result !== undefined && isThenable(result)) return this.#await(result, key, delivery);
    this.#note(delivery, 'finished');
    delivery.completion?.onReturn?.(this);
  }

  #await(result: PromiseLike<unknown>, key: string | null, delivery: Delivery): void {
    this.#note(delivery, 'running');
    const limited = this.#backlog?.concurrency === Infinity ? undefined : this.#backlog;
    if (limited) limited.running++;
    delivery.hold();
    const link = this.host.activity.running.add(this.#busyOn(delivery));
    let hasFailed = false;
    const end = (): void => {
      if (!hasFailed) delivery.completion?.onReturn?.(this);
      this.#note(delivery, 'finished');
      delivery.release();
      if (limited) {
        limited.running--;
        this.host.queue.withoutFlush(() => limited.advance());
      }
      this.host.activity.end(link);
    };
    Promise.resolve(result).then(end, (error: unknown) => {
      hasFailed = true;
      delivery.context.runInAsyncScope(() => this.#fail(error, key, delivery));
      end();
    });
  }

  /** The keys to name if `settled` times out: the event's, or the listener's own if the event was for all keys. */
  #busyOn({ event }: Delivery): BusEvent | this {
    return event.keys ? event : this;
  }

  #note(delivery: Delivery, outcome: 'called' | 'running' | 'finished'): void {
    this.host.monitor.trace?.({ type: 'outcome', event: delivery.event, member: this, outcome });
  }

  #fail(error: unknown, key: string | null, delivery: Delivery): void {
    const { monitor, activity } = this.host;
    const { onStreamError } = this.#options;
    const event = heardOn(key, delivery.event);
    const report = (failure: unknown): void => monitor.report(failure, event);
    this.noteFailure(error, delivery);
    if (onStreamError) activity.run(() => onStreamError(error), this.#busyOn(delivery), report);
    // A failing `onDone` never rejects the promise that waits for it.
    if (event.type !== 'done') delivery.fail(error, event, onStreamError !== undefined);
    else if (!onStreamError) report(error);
  }

  #holdEvent(event: BusEvent, delivery: Delivery): boolean {
    const caller = delivery.completion?.caller;
    if (hasGivenUp(caller)) return this.record(delivery, 'closed');
    const backlog = (this.#backlog ??= new Backlog(this.scope));
    // A listener that was resumed during this broadcast is about to catch up, and is not behind.
    const hasRoom =
      (this.scope.pauses === 0 && !backlog.isFull) ||
      this.makeRoom(
        this.#options,
        delivery,
        () => backlog.takeOldest('dropped'),
        (error) => this.#endAfterBacklog(delivery, () => this.#fail(error, event.key, delivery.detach())),
      );
    if (!hasRoom) return this.record(delivery, 'dropped');
    delivery.hold();
    this.#count(1);
    const drop = backlog.add(delivery.context, false, (why) => {
      this.#count(-1);
      if (why) this.record(delivery, why);
      else this.#run(event, delivery);
      delivery.release();
    });
    caller?.whenOver(() => hasGivenUp(caller) && drop());
    return this.record(delivery, this.scope.isHoldingBack ? 'paused' : 'waiting');
  }

  #endAfterBacklog({ context }: Delivery, end: () => void): void {
    (this.#backlog ??= new Backlog(this.scope)).add(context, true, (drop) => {
      if (drop) return;
      this.release();
      end();
    });
    this.leave();
  }

  #count(change: number): void {
    this.#backlogSize += change;
    this.countBacklog(change);
    if (this.#backlogSize === 0) this.host.needAborts.delete(this);
    else if (this.#options.signal) this.host.needAborts.add(this);
  }
}
