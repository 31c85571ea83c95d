import type { AnyMachineSnapshot } from 'xstate';
import type { Settlement } from '../../../machines/settlement.js';
import type { PromiseCompletion } from '../delivery/completion.js';
import type { Core } from '../parts.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../api/errors.js';
import type { BusEvent, Keys } from '../api/event.js';
import { Member } from '../members/member.js';
import { describeCall } from '../api/describe.js';
import type { Child, Subject } from '../actors/registry.js';
import type { Scope } from '../members/scope.js';
import { startTimer } from '../support/timer.js';

export interface DeadlineOptions {
  timeout?: number;
  onTimeout?: () => unknown;
  signal?: AbortSignal;
}

/** A call that returned a promise, and that promise's two ends. */
export interface Call {
  readonly core: Core;
  readonly keys: Keys;
  readonly method: string;
  readonly options: DeadlineOptions;
  readonly resolve: (value: unknown) => void;
  readonly reject: (reason: unknown) => void;
}

const NOTHING = [] as const;

/** A pending promise with an actor. The chart decides how it ends, and this carries that out. */
export class Wait extends Member implements Subject, Settlement {
  readonly startedAt = Date.now();
  /** Holds failures that this wait may reject with. */
  keeper: PromiseCompletion | undefined;
  child!: Child;
  /** What the chart chose. It is carried out after the chart ends, since `onTimeout` is user code. */
  #outcome: [way: 'resolve' | 'reject' | 'call', value: unknown] | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(readonly call: Call) {
    super(call.core, call.keys);
  }

  /** Starts its actor. With `scope`, the handle can dispose it. */
  start(kind: 'wait' | 'response', scope?: Scope, wanted: readonly string[] = NOTHING): void {
    const { core, keys, method, options } = this.call;
    core.counts.waits++;
    this.own(scope, options.signal);
    this.child = core.registry.spawn(
      kind,
      core.machines[kind],
      { keys, method, wanted, settlement: this },
      this,
    );
    this.child.actor.start();
  }

  receiveDone(_event: BusEvent, isClosed: boolean): boolean {
    if (isClosed) this.#close('done() finished its key');
    return isClosed;
  }

  dispose(): void {
    this.#close('its handle was disposed');
  }

  protected abort(reason: unknown): void {
    this.child.send({ type: 'abort', reason });
  }

  armDeadline(): void {
    const { timeout } = this.call.options;
    if (timeout === undefined) return;
    this.#cancelTimer?.();
    this.#cancelTimer = startTimer(this.core.clock, timeout, () => this.child.send({ type: 'timeout' }));
  }

  resolve(value: unknown): void {
    this.#outcome = ['resolve', value];
  }

  reject(reason: unknown): void {
    this.#outcome = ['reject', reason];
  }

  timeOut(): void {
    const { timeout, onTimeout } = this.call.options;
    if (onTimeout) return void (this.#outcome = ['call', onTimeout]);
    const after = timeout === undefined ? '' : ` after ${timeout} ms`;
    this.reject(
      new QuickListenerTimeoutError(
        `${this.#name} timed out${after}. Raise timeout, or check what it waits for.`,
      ),
    );
  }

  onStep({ status }: AnyMachineSnapshot): void {
    if (status !== 'active') this.#settle();
  }

  onCrash(cause: unknown): void {
    this.reject(this.#closedError('an action or guard of its chart threw', { cause }));
    this.#settle();
  }

  get #name(): string {
    return describeCall(this.call.method, this.keys);
  }

  #closedError(cause: string, options?: ErrorOptions): Error {
    return new QuickListenerClosedError(
      `${this.#name} ended with no result: ${cause}. Await it sooner, or catch this error.`,
      options,
    );
  }

  #close(cause: string): void {
    if (this.child.snapshot.status === 'active')
      this.child.send({ type: 'close', reason: this.#closedError(cause) });
  }

  #settle(): void {
    const { call, child } = this;
    const [way, value] = this.#outcome ?? [
      'reject',
      this.#closedError(`its chart ended in "${child.state}"`),
    ];
    this.#cancelTimer?.();
    this.core.counts.waits--;
    this.release();
    try {
      if (way === 'call') call.resolve((value as () => unknown)());
      else call[way](value);
    } catch (error) {
      call.reject(error);
    }
    this.keeper?.stopKeeping(way === 'reject' ? [value] : undefined);
  }
}
