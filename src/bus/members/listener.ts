import { heardOn, type BusEvent } from '../api/event.js';
import type { BacklogOptions } from '../api/handle-options.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import type { Activity } from '../delivery/activity.js';
import type { Completion } from '../delivery/completion.js';
import type { Delivery, Respond } from '../delivery/delivery.js';
import { LinkedList } from '../support/linked-list.js';
import { attempt } from '../support/tasks.js';
import { isThenable } from '../support/values.js';
import type { Scope } from './scope.js';
import { Subscriber, type SubscriberHost } from './subscriber.js';

export type Callback = (value: unknown, respond: Respond, event: BusEvent) => unknown;

export interface ListenerOptions extends SelectOptions, BacklogOptions {
  onError?: Callback;
  onDone?: () => unknown;
  onStreamError?: (error: unknown) => unknown;
  once?: boolean;
  cancelOnError?: boolean;
  passive?: boolean;
  name?: string;
  signal?: AbortSignal;
}

interface ListenerHost extends SubscriberHost {
  readonly activity: Activity;
}

/** One call of `listen`. */
export class Listener extends Subscriber<ListenerHost> {
  readonly isPassive: boolean;
  readonly #onData: Callback | null;
  readonly #once: boolean;
  readonly #select: Selector | undefined;
  readonly #options: ListenerOptions;
  /** For each thing held back, what drops it. */
  #held: LinkedList<(outcome: 'dropped' | 'closed') => void> | undefined;
  #backlog = 0;
  #isDisposed = false;

  constructor(host: ListenerHost, scope: Scope, onData: Callback | null, options: ListenerOptions) {
    super(host, scope);
    this.isPassive = options.passive === true;
    this.#onData = onData;
    this.#once = options.once === true;
    this.#select = this.createSelector(options);
    this.#options = options;
    this.subscribe(options.signal);
  }

  override get kind(): 'listener' {
    return 'listener';
  }

  get name(): string | undefined {
    return this.#options.name ?? this.#onData?.name;
  }

  override get backlog(): number {
    return this.#backlog;
  }

  get #isHeldBack(): boolean {
    return this.scope.pauses > 0 || this.scope.held.size > 0;
  }

  receive(event: BusEvent, shared: Delivery): boolean {
    const delivery = this.isPassive ? shared.passively() : shared;
    const isTaken = this.#isHeldBack ? this.#holdEvent(event, delivery) : this.#run(event, delivery);
    return isTaken && !this.isPassive;
  }

  override receiveDone({ key }: BusEvent, isClosed: boolean, delivery: Delivery): boolean {
    if (!isClosed) return false;
    const runOnDone = (completion?: Completion): void => {
      const { onDone } = this.#options;
      if (onDone) this.#note(delivery, 'called');
      try {
        const result = onDone?.();
        // A failing `onDone` never rejects the promise that waits for it.
        if (isThenable(result)) return this.#follow(result, key, delivery, completion, undefined);
      } catch (error) {
        this.#fail(error, key, delivery);
      }
      if (onDone) this.#note(delivery, 'finished');
    };
    if (this.#isHeldBack) this.#endAfterBacklog(delivery, () => runOnDone());
    else {
      this.dispose();
      runOnDone(delivery.completion);
    }
    return true;
  }

  dispose(): void {
    this.#isDisposed = true;
    this.release();
    while (this.#held?.first) this.#held.first.item?.('closed');
  }

  #run(event: BusEvent, delivery: Delivery): boolean {
    const { respond, completion } = delivery;
    const { key } = event;
    try {
      let callback: Callback | null | undefined;
      let value: unknown;
      if (event.type === 'data') {
        value = this.#select ? this.#select(event) : event.data;
        // The check is user code, and may have disposed this listener.
        if (value === SKIP || this.#isDisposed) return this.account(delivery, 'ignored');
        callback = this.#onData;
        if (this.#once) this.dispose();
      } else {
        value = event.error;
        callback = this.#options.onError;
        if (this.#options.cancelOnError) this.dispose();
      }
      if (!callback) return this.account(delivery, 'ignored');
      this.account(delivery, 'called');
      const result = callback(value, respond, event);
      if (result !== undefined && isThenable(result))
        this.#follow(result, key, delivery, completion, completion);
      else this.#note(delivery, 'finished');
    } catch (error) {
      delivery.account('called');
      this.#fail(error, key, delivery, completion);
      this.#note(delivery, 'finished');
    }
    if (completion) completion.reached++;
    return true;
  }

  /** `waiting` waits for a callback's promise, and `failing` takes its failure. */
  #follow(
    result: PromiseLike<unknown>,
    key: string | null,
    delivery: Delivery,
    waiting: Completion | undefined,
    failing: Completion | undefined,
  ): void {
    this.#note(delivery, 'running');
    waiting?.hold();
    this.host.activity.follow(
      result,
      delivery.event,
      (error) => delivery.context.runInAsyncScope(() => this.#fail(error, key, delivery, failing)),
      () => {
        this.#note(delivery, 'finished');
        waiting?.release();
      },
    );
  }

  #note({ event }: Delivery, outcome: 'called' | 'running' | 'finished'): void {
    this.host.monitor.trace?.({ type: 'outcome', event, member: this, outcome });
  }

  #fail(error: unknown, key: string | null, delivery: Delivery, completion?: Completion): void {
    const { monitor, activity } = this.host;
    const { onStreamError } = this.#options;
    const event = heardOn(key, delivery.event);
    const report = (failure: unknown): void => monitor.report(failure, event);
    this.noteFailure(error, delivery);
    if (onStreamError) {
      attempt(() => {
        const result = onStreamError(error);
        if (isThenable(result)) activity.follow(result, delivery.event, report);
      }, report);
    }
    if (completion) completion.fail(error, event, onStreamError !== undefined);
    else if (!onStreamError) report(error);
  }

  #holdEvent(event: BusEvent, delivery: Delivery): boolean {
    // A listener that was resumed during this broadcast is about to catch up, and is not behind.
    const hasRoom =
      this.scope.pauses === 0 ||
      this.makeRoom(
        this.#options,
        delivery,
        () => this.#held?.first?.item?.('dropped'),
        (error) => this.#endAfterBacklog(delivery, () => this.#fail(error, event.key, delivery)),
      );
    if (!hasRoom) return this.account(delivery, 'dropped');
    delivery.hold();
    this.#count(1);
    this.#hold(delivery, (drop) => {
      this.#count(-1);
      if (drop) this.account(delivery, drop);
      else this.#run(event, delivery);
      delivery.release();
    });
    return this.account(delivery, 'paused');
  }

  #endAfterBacklog(delivery: Delivery, end: () => void): void {
    this.#hold(delivery, (drop) => {
      if (drop) return;
      this.release();
      end();
    });
    this.leave();
  }

  /** Calls `task` once, in the sender's context: when its turn comes after the pause, or when it is dropped. */
  #hold({ context }: Delivery, task: (drop?: 'dropped' | 'closed') => void): void {
    const held = (this.#held ??= new LinkedList());
    const take = (drop?: 'dropped' | 'closed'): void => {
      this.scope.held.remove(turn);
      held.remove(place);
      context.runInAsyncScope(task, undefined, drop);
    };
    const turn = this.scope.held.add(take);
    const place = held.add(take);
  }

  #count(change: number): void {
    this.#backlog += change;
    this.host.counts.backlog += change;
  }
}
