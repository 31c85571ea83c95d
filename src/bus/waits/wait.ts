import type { Settlement } from '../../../machines/settlement.js';
import type { PromiseCompletion } from '../delivery/completion.js';
import type { AdoptedChart, ChartKind } from '../actors/charts.js';
import type { Registry } from '../actors/registry.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../api/errors.js';
import type { BusEvent, Keys } from '../api/event.js';
import { Member, type MemberHost } from '../members/member.js';
import { describeCall } from '../api/describe.js';
import type { Child, Snapshot, Subject } from '../actors/child.js';
import type { Scope } from '../members/scope.js';
import { startTimer, type Clock } from '../support/timer.js';

export interface DeadlineOptions {
  timeout?: number;
  onTimeout?: () => unknown;
  signal?: AbortSignal;
}

export interface WaitHost extends MemberHost {
  readonly registry: Registry;
  readonly clock: Clock;
  readonly counts: { waits: number };
  chartFor(kind: ChartKind, keys: Keys): AdoptedChart;
}

/** A call that returned a promise, and that promise's two ends. */
export interface Call<Host extends WaitHost = WaitHost> {
  readonly host: Host;
  readonly scope: Scope;
  readonly method: string;
  readonly options: DeadlineOptions;
  readonly resolve: (value: unknown) => void;
  readonly reject: (reason: unknown) => void;
}

const NOTHING = [] as const;

/** A pending promise on a chart. The chart decides how it ends, and this carries that out. */
export class Wait<Host extends WaitHost = WaitHost> extends Member<Host> implements Subject, Settlement {
  readonly startedAt = Date.now();
  /** Holds failures that this wait may reject with. */
  keeper: PromiseCompletion | undefined;
  child!: Child;
  /** What the chart chose. It is carried out after the chart ends, since `onTimeout` is user code. */
  #outcome: [way: 'resolve' | 'reject' | 'call', value: unknown] | undefined;
  #reactions: (() => void)[] | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(readonly call: Call<Host>) {
    super(call.host, call.scope);
  }

  override get kind(): 'wait' {
    return 'wait';
  }

  /** Starts its chart. The handle can dispose it if it has joined its keys. With `isLate`, the call was made earlier. */
  start(kind: 'wait' | 'response', wanted: readonly string[] = NOTHING, isLate = false): void {
    const { host, keys } = this;
    const { method, options } = this.call;
    const facts = { keys, method, wanted, settlement: this };
    host.counts.waits++;
    this.own(options.signal, this.isJoined);
    this.child = host.registry.spawn(kind, host.chartFor(kind, keys), facts, this, true, isLate);
    this.child.begin();
  }

  get isWaiting(): boolean {
    return !this.child.isOver;
  }

  whenOver(reaction: () => void): void {
    (this.#reactions ??= []).push(reaction);
  }

  override receiveDone(_event: BusEvent, isClosed: boolean): boolean {
    if (isClosed) this.#close('done() finished its key');
    return isClosed;
  }

  dispose(): void {
    this.#close('its handle was disposed');
  }

  protected override abort(reason: unknown): void {
    this.child.send({ type: 'abort', reason });
  }

  armDeadline(): void {
    const { timeout } = this.call.options;
    if (timeout === undefined) return;
    this.#cancelTimer?.();
    this.#cancelTimer = startTimer(this.host.clock, timeout, () => this.child.send({ type: 'timeout' }));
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

  onStep({ status }: Snapshot): void {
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
    if (!this.child.isOver) this.child.send({ type: 'close', reason: this.#closedError(cause) });
  }

  #settle(): void {
    const { call, child } = this;
    const [way, value] = this.#outcome ?? [
      'reject',
      this.#closedError(`its chart ended in "${child.state}"`),
    ];
    this.#cancelTimer?.();
    this.host.counts.waits--;
    this.release();
    try {
      if (way === 'call') call.resolve((value as () => unknown)());
      else call[way](value);
    } catch (error) {
      call.reject(error);
    }
    this.keeper?.stopKeeping(way === 'reject' ? [value] : undefined);
    this.#reactions?.forEach((reaction) => reaction());
  }
}
