import type { Completion } from '../delivery/completion.js';
import { attempt } from '../support/tasks.js';
import type { Delivery } from '../delivery/delivery.js';
import { isThenable } from '../support/values.js';
import type { BusEvent } from '../api/event.js';
import { LinkedList } from '../support/linked-list.js';
import type { Scope } from './scope.js';
import { SKIP, type SelectOptions, type Selector } from '../api/selector.js';
import type { BacklogOptions } from '../api/handle-options.js';
import { Subscriber, type SubscriberHost } from './subscriber.js';

export type Callback = (value: unknown, respond: Delivery['respond'], event: BusEvent) => unknown;

export interface ListenerOptions extends SelectOptions, BacklogOptions {
  onError?: Callback;
  onDone?: () => unknown;
  onStreamError?: (error: unknown) => unknown;
  once?: boolean;
  cancelOnError?: boolean;
  signal?: AbortSignal;
}

/** One call of `listen`. */
export class Listener extends Subscriber {
  readonly #onData: Callback | null;
  readonly #once: boolean;
  readonly #select: Selector | undefined;
  readonly #options: ListenerOptions;
  /** For each thing held back, what drops it. */
  #held: LinkedList<() => void> | undefined;
  #backlog = 0;

  constructor(host: SubscriberHost, scope: Scope, onData: Callback | null, options: ListenerOptions) {
    super(host, scope);
    this.#onData = onData;
    this.#once = options.once === true;
    this.#select = this.createSelector(options);
    this.#options = options;
    this.subscribe(options.signal);
  }

  override get kind(): 'listener' {
    return 'listener';
  }

  override get backlog(): number {
    return this.#backlog;
  }

  get #isHeldBack(): boolean {
    return this.scope.pauses > 0 || this.scope.held.size > 0;
  }

  receive(event: BusEvent, delivery: Delivery): boolean {
    return this.#isHeldBack ? this.#holdEvent(event, delivery) : this.#run(event, delivery);
  }

  override receiveDone(event: BusEvent, isClosed: boolean, { completion }: Delivery): boolean {
    if (!isClosed) return false;
    if (this.#isHeldBack) this.#endAfterBacklog(() => this.#runOnDone(event, undefined));
    else {
      this.dispose();
      this.#runOnDone(event, completion);
    }
    return true;
  }

  dispose(): void {
    this.release();
    while (this.#held?.first) this.#held.first.item?.();
  }

  #run(event: BusEvent, { respond, completion }: Delivery): boolean {
    try {
      let callback: Callback | null | undefined;
      let value: unknown;
      if (event.type === 'data') {
        value = this.#select ? this.#select(event) : event.data;
        if (value === SKIP) return false;
        callback = this.#onData;
        if (this.#once) this.dispose();
      } else {
        value = event.error;
        callback = this.#options.onError;
        if (this.#options.cancelOnError) this.dispose();
      }
      if (!callback) return false;
      const result = callback(value, respond, event);
      if (result !== undefined) this.#follow(result, event, completion);
    } catch (error) {
      this.#fail(error, event, completion);
    }
    if (completion) completion.reached++;
    return true;
  }

  #runOnDone(event: BusEvent, completion: Completion | undefined): void {
    const { onDone } = this.#options;
    try {
      this.#follow(onDone?.(), event, completion);
    } catch (error) {
      this.#fail(error, event, undefined);
    }
  }

  #follow(result: unknown, event: BusEvent, completion: Completion | undefined): void {
    if (!isThenable(result)) return;
    completion?.hold();
    Promise.resolve(result).then(
      () => completion?.release(),
      (error: unknown) => {
        this.#fail(error, event, completion);
        completion?.release();
      },
    );
  }

  #fail(error: unknown, event: BusEvent, completion: Completion | undefined): void {
    const { monitor } = this.host;
    const { onStreamError } = this.#options;
    this.noteFailure(error, event);
    if (onStreamError) {
      attempt(
        () => onStreamError(error),
        (failure) => monitor.report(failure, event),
      );
    }
    // A failing `onDone` never rejects the promise that waits for it.
    if (completion && event.type !== 'done') completion.fail(error, event, onStreamError !== undefined);
    else if (!onStreamError) monitor.report(error, event);
  }

  #holdEvent(event: BusEvent, delivery: Delivery): boolean {
    // A listener that was resumed during this broadcast is about to catch up, and is not behind.
    const hasRoom =
      this.scope.pauses === 0 ||
      this.makeRoom(
        this.#options,
        event,
        () => this.#held?.first?.item?.(),
        (error) => this.#endAfterBacklog(() => this.#fail(error, event, undefined)),
      );
    if (!hasRoom) return false;
    const { completion } = delivery;
    completion?.hold();
    this.#count(1);
    this.#hold((isDue) => {
      this.#count(-1);
      if (isDue) this.#run(event, delivery);
      completion?.release();
    });
    return true;
  }

  #endAfterBacklog(end: () => void): void {
    this.#hold((isDue) => {
      if (!isDue) return;
      this.release();
      end();
    });
    this.leave();
  }

  /** Calls `task` once: when its turn comes after the pause, or when it is dropped. */
  #hold(task: (isDue: boolean) => void): void {
    const held = (this.#held ??= new LinkedList());
    const take = (isDue: boolean): void => {
      this.scope.held.remove(turn);
      held.remove(drop);
      task(isDue);
    };
    const turn = this.scope.held.add(() => take(true));
    const drop = held.add(() => take(false));
  }

  #count(change: number): void {
    this.#backlog += change;
    this.host.counts.backlog += change;
  }
}
