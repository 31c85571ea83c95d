import type { Settlement } from '../../../machines/settlement.js';
import type { ChartChoice } from '../actors/chart-choice.js';
import type { Registry } from '../actors/registry.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../api/errors.js';
import type { BusEvent, Keys } from '../api/event.js';
import type { Delivery } from '../delivery/delivery.js';
import { Member, type MemberHost } from '../members/member.js';
import { readOptions, type Method } from '../api/options.js';
import type { Context } from '../support/async-context.js';
import type { Link, LinkedList } from '../support/linked-list.js';
import { INSPECT } from '../support/symbols.js';
import { attempt, rejectAtCaller, settleInTurn } from '../support/tasks.js';
import { describeCall } from '../api/describe.js';
import type { Child, Snapshot, Subject } from '../actors/child.js';
import { isThenable } from '../support/values.js';
import type { Scope } from '../members/scope.js';
import { startTimer, type Clock } from '../support/timer.js';
import type { KeptFailures } from './kept-failures.js';

export interface DeadlineOptions {
  timeout?: number;
  onTimeout?: (...soFar: unknown[]) => unknown;
  replay?: boolean;
  serial?: boolean;
  signal?: AbortSignal;
}

export interface WaitHost extends MemberHost {
  readonly registry: Registry;
  readonly clock: Clock;
  /** The calls that have not settled. */
  readonly waits: LinkedList<{ readonly keys: Keys }>;
  readonly chartFor: ChartChoice;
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

/** Starts a wait inside its promise, so that bad input rejects and never throws. */
export function makeCall<Host extends WaitHost>(
  host: Host,
  scope: Scope,
  method: Method,
  given: DeadlineOptions | undefined,
  start: (call: Call<Host>) => unknown,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const options = readOptions(method, given, scope.address);
    if (options.signal?.aborted) reject(options.signal.reason);
    else start({ host, scope, method, options, resolve, reject });
  });
}

const NOTHING = [] as const;

/** A pending promise on a chart. The chart decides how it ends, and this carries that out. */
export class Wait<Host extends WaitHost = WaitHost> extends Member<Host> implements Subject, Settlement {
  readonly startedAt = Date.now();
  /** Those that this wait may reject with. */
  failures: KeptFailures | undefined;
  child!: Child;
  /** An error that the bus made for this call, whose stack should name the caller. */
  ownError: unknown;
  hasTimedOut = false;
  /** The id of the broadcast that it waits on. */
  tiedTo: number | undefined;
  /** Why the caller went away with no result, if it did: it timed out, aborted or was closed. */
  protected departure: [reason: unknown] | undefined;
  /** The caller's, if `onTimeout` needs it. */
  readonly #context: Context | undefined;
  /** What the chart chose. It is carried out after the chart ends, since `onTimeout` is user code. */
  #outcome: [isResolved: boolean, value: unknown] | undefined;
  #link: Link<{ readonly keys: Keys }> | undefined;
  #reactions: (() => void)[] | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(readonly call: Call<Host>) {
    super(call.host, call.scope);
    this.#context = call.options.onTimeout && call.host.queue.capture();
  }

  override get kind(): 'wait' {
    return 'wait';
  }

  /** Starts its chart. The handle can dispose it if it has joined its keys. With `isLate`, the call was made earlier. */
  start(kind: 'wait' | 'response', wanted: readonly string[] = NOTHING, isLate?: boolean): void {
    const { host, keys } = this;
    const { method, options } = this.call;
    const facts = { keys, method, wanted, settlement: this };
    this.#link = host.waits.add(this);
    this.own(options.signal, this.isJoined);
    this.child = host.registry.spawn(kind, host.chartFor(kind, keys), facts, this, true, isLate);
    this.child.begin();
  }

  get isWaiting(): boolean {
    return !this.child?.isOver;
  }

  whenOver(reaction: () => void): void {
    (this.#reactions ??= []).push(reaction);
  }

  override receiveDone(_event: BusEvent, isClosed: boolean, _delivery: Delivery): boolean {
    if (isClosed) this.#close('done() finished its key');
    return isClosed;
  }

  dispose(): void {
    this.#close('its handle was disposed');
  }

  protected override abort(reason: unknown): void {
    this.departure = [reason];
    this.child.send({ type: 'abort', reason });
  }

  armDeadline(): void {
    const { timeout } = this.call.options;
    // One deadline covers all the attempts of a request.
    if (timeout === undefined || (this.#cancelTimer && this.child.chart.resends)) return;
    this.#cancelTimer?.();
    this.#cancelTimer = startTimer(this.host.clock, timeout, () => {
      this.#cancelTimer = undefined;
      if (this.isWaiting) return this.child.send({ type: 'timeout' });
      this.timeOut();
      this.#conclude();
    });
  }

  resolve(value: unknown): void {
    this.#choose(true, value);
  }

  reject(reason: unknown): void {
    this.#choose(false, reason);
  }

  timeOut(): void {
    const { timeout } = this.call.options;
    const after = timeout === undefined ? '' : ` after ${timeout} ms`;
    const error = new QuickListenerTimeoutError(`${this.callName} timed out${after}. ${this.timeoutAdvice}.`);
    this.reject((this.ownError = this.#depart(error)));
    this.hasTimedOut = true;
  }

  protected get timeoutAdvice(): string {
    return 'Raise timeout, or check what it waits for';
  }

  /** The arguments of `onTimeout`. */
  protected get soFar(): unknown[] {
    return [];
  }

  onStep({ status }: Snapshot): void {
    if (status !== 'active') this.#settle();
  }

  onCrash(cause: unknown): void {
    this.reject(this.#closedError('an action or guard of its chart threw', { cause }));
    this.#settle();
  }

  get callName(): string {
    return describeCall(this.call.method, this.scope.address);
  }

  /** A request's `respond` refers to it, and a console would print the whole bus. */
  [INSPECT](): string {
    return this.callName;
  }

  #choose(isResolved: boolean, value: unknown): void {
    this.#outcome = [isResolved, value];
    this.hasTimedOut = false;
  }

  #depart(error: Error): Error {
    this.departure = [error];
    return error;
  }

  #closedError(cause: string, options?: ErrorOptions): Error {
    const message = `${this.callName} ended with no result: ${cause}. Await it sooner, or catch this error.`;
    return this.#depart(new QuickListenerClosedError(message, options));
  }

  #close(cause: string): void {
    if (this.isWaiting) this.child.send({ type: 'close', reason: this.#closedError(cause) });
  }

  #settle(): void {
    const [isResolved, value] = (this.#outcome ??= [
      false,
      this.#closedError(`its chart ended in "${this.child.state}"`),
    ]);
    const { resolve, reject, options } = this.call;
    const cancelTimer = this.#cancelTimer;
    const isPromised = isResolved && cancelTimer && isThenable(value);
    // A chart may have passed over an abort or a close, and ended some other way.
    if (isResolved || !Object.is(value, this.departure?.[0])) this.departure = undefined;
    if (!isPromised) cancelTimer?.();
    this.host.waits.remove(this.#link as Link<Wait>);
    // Before it leaves, so that its key's chart finds it no longer held.
    this.#reactions?.forEach((reaction) => reaction());
    this.release();
    // The caller would wait for a result that is a promise, so the deadline runs on.
    if (isPromised) void Promise.resolve(value).then(resolve, reject).then(cancelTimer);
    else this.#conclude();
    this.failures?.stopKeeping(isResolved || (this.hasTimedOut && options.onTimeout) ? undefined : [value]);
  }

  #conclude(): void {
    const { resolve, reject, options } = this.call;
    const [isResolved, value] = this.#outcome as [boolean, unknown];
    const onTimeout = this.hasTimedOut && options.onTimeout;
    if (onTimeout) {
      this.#context?.runInAsyncScope(() => attempt(() => resolve(onTimeout(...this.soFar)), reject));
    } else if (!isResolved && value && value === this.ownError) rejectAtCaller(this.call, value as Error);
    else settleInTurn(isResolved ? resolve : reject, value);
  }
}
