import type { Settlement } from '../../../machines/settlement.js';
import type { Child, Snapshot, Subject } from '../actors/child.js';
import { describe, describeCall } from '../api/describe.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import type { Result } from '../api/result.js';
import type { WaitLink } from '../delivery/counts.js';
import type { Delivery } from '../delivery/delivery.js';
import { Member } from '../members/member.js';
import type { Context } from '../support/async-context.js';
import { Deadline } from '../support/deadline.js';
import { INSPECT } from '../support/symbols.js';
import { attempt, rejectAtCaller, settleInOrder } from '../support/tasks.js';
import { isThenable } from '../support/values.js';
import type { Call } from './call.js';

type ChartEvent = { type: string; [field: string]: unknown };

const NO_EVENTS = [] as const;

/**
 * A pending promise, run by a chart. What happens to the call is sent to the chart as events. The chart's actions
 * choose the result, and the promise settles with it when the chart ends.
 */
export class Wait extends Member implements Subject, Settlement {
  readonly startedAt = Date.now();
  child!: Child;
  /** The id of the broadcast that it waits on. */
  tiedTo: number | undefined;
  /** The policy that is holding its broadcast. */
  heldBy: string | undefined;
  /** What the chart has chosen so far. */
  #result: Result | undefined;
  /** The result that the bus sent with its latest event, for the chart to choose or to pass over. */
  #proposal: Result | undefined;
  /** The caller's, if `onTimeout` needs it. */
  readonly #context: Context | undefined;
  #link!: WaitLink;
  #reactions: (() => void)[] | undefined;
  #deadline: Deadline | undefined;
  /** What happened before its chart started, as when joining a key ran a `whileActive` that aborted it. */
  #earlyEvents: ChartEvent[] | undefined;

  constructor(readonly call: Call) {
    super(call.host, call.scope);
    this.#context = call.options.onTimeout && call.host.queue.capture();
  }

  /** Called last of all. `rejection` is what the promise rejects with, if it does. */
  onSettled?(rejection: Result | undefined): void;

  override get kind(): 'wait' {
    return 'wait';
  }

  get callName(): string {
    return describeCall(this.call.method, this.scope.address);
  }

  get isWaiting(): boolean {
    return !this.child?.isOver;
  }

  /** The result, if the wait has ended because it timed out, was aborted or was closed. */
  get departure(): Result | undefined {
    const result = this.#result;
    return this.isWaiting || result?.type === 'value' || result?.type === 'failure' ? undefined : result;
  }

  /**
   * Calls back when the chart ends. If its value is a promise, the timeout runs on, and a reaction that is added after
   * the chart's end is called if that timeout passes.
   */
  whenOver(reaction: () => void): void {
    (this.#reactions ??= []).push(reaction);
  }

  /** Starts a wait that is on no key, so that only its signal can end it early. With `wasCalledEarlier`, its call was made earlier. */
  start(wasCalledEarlier?: boolean): void {
    this.own(this.call.options.signal, false);
    this.#startChart('wait', NO_EVENTS, wasCalledEarlier);
  }

  /** Joins its keys and starts its chart. `unlist` is called when it leaves them. */
  protected joinAndStart(
    kind: 'wait' | 'response',
    unlist?: () => void,
    wanted: readonly string[] = NO_EVENTS,
  ): void {
    this.own(this.call.options.signal);
    this.join(unlist);
    this.#startChart(kind, wanted);
  }

  #startChart(kind: 'wait' | 'response', wanted: readonly string[], wasCalledEarlier?: boolean): void {
    const { host, keys } = this;
    const facts = { keys, method: this.call.method, wanted, settlement: this };
    this.#link = host.counts.addWait(this);
    this.child = host.registry.spawn(kind, host.chartFor(kind, keys), facts, this, true, wasCalledEarlier);
    this.child.begin();
    for (const event of this.#earlyEvents?.splice(0) ?? NO_EVENTS) this.child.send(event);
  }

  protected tell(event: ChartEvent): void {
    if (this.child) this.child.send(event);
    else (this.#earlyEvents ??= []).push(event);
  }

  /** Sends the chart an event on which the built-in one rejects with `proposal`. */
  propose(type: string, proposal: Result, fields?: object): void {
    this.#proposal = proposal;
    this.tell({ type, ...fields, reason: proposal.value });
  }

  override receiveDone(_event: BusEvent, isClosed: boolean, _delivery: Delivery): boolean {
    if (isClosed) this.#close('done() finished its key');
    return isClosed;
  }

  dispose(): void {
    this.#close('its handle was disposed');
  }

  protected override abort(reason: unknown): void {
    this.propose('abort', { type: 'abort', value: reason });
  }

  // The chart's actions

  armDeadline(): void {
    const { timeout } = this.call.options;
    // One deadline covers all the attempts of a request.
    if (timeout === undefined || (this.#deadline && this.child.chart.resends)) return;
    this.#deadline?.cancel();
    this.#deadline = new Deadline(this.host.clock, timeout, () => this.#onDeadline(), !this.child.actor);
  }

  resolve(value: unknown): void {
    this.#result = { type: 'value', value };
  }

  reject(reason: unknown): void {
    const proposal = this.#proposal;
    this.#result =
      proposal && Object.is(proposal.value, reason) ? proposal : { type: 'failure', value: reason };
  }

  timeOut(): void {
    const { timeout } = this.call.options;
    const after = timeout === undefined ? '' : ` after ${timeout} ms`;
    const error = new QuickListenerTimeoutError(`${this.callName} timed out${after}. ${this.timeoutAdvice}.`);
    this.#result = { type: 'timeout', value: error, isOwnError: true };
  }

  protected get timeoutAdvice(): string {
    if (this.heldBy) return `The policy ${describe(this.heldBy)} was still holding it`;
    return 'Raise timeout, or check what it waits for';
  }

  protected get onTimeoutArguments(): unknown[] {
    return [];
  }

  onActor(): void {
    this.#deadline?.arm();
  }

  #onDeadline(): void {
    this.#deadline = undefined;
    if (this.isWaiting) return this.child.send({ type: 'timeout' });
    // The chart has ended, but with a promise as its value that has not settled.
    this.timeOut();
    this.#react();
    this.#settlePromise();
  }

  // The chart's end

  onStep({ status }: Snapshot): void {
    if (status !== 'active') this.#end();
  }

  onCrash(cause: unknown): void {
    this.#result = this.#closedBecause('an action or guard of its chart threw', { cause });
    this.#end();
  }

  /** A request's `respond` refers to this object, and a console would otherwise print the whole bus. */
  [INSPECT](): string {
    return this.callName;
  }

  #close(cause: string): void {
    if (this.isWaiting) this.propose('close', this.#closedBecause(cause));
  }

  #closedBecause(cause: string, options?: ErrorOptions): Result {
    const message = `${this.callName} ended with no result: ${cause}. Await it sooner, or catch this error.`;
    return { type: 'close', value: new QuickListenerClosedError(message, options) };
  }

  #end(): void {
    const result = (this.#result ??= this.#closedBecause(`its chart ended in "${this.child.state}"`));
    const { resolve, reject, options } = this.call;
    const deadline = this.#deadline;
    // The caller would go on waiting for a value that is a promise, so the deadline runs on.
    const keepsDeadline = result.type === 'value' && deadline && isThenable(result.value);
    if (keepsDeadline) deadline.arm();
    else deadline?.cancel();
    this.host.counts.removeWait(this.#link);
    // Before it leaves its keys, so that a key's chart finds the request no longer held.
    this.#react();
    this.release();
    if (keepsDeadline)
      void Promise.resolve(result.value)
        .then(resolve, reject)
        .then(() => deadline.cancel());
    else this.#settlePromise();
    const resolves = result.type === 'value' || (result.type === 'timeout' && options.onTimeout);
    this.onSettled?.(resolves ? undefined : result);
  }

  #react(): void {
    this.#reactions?.splice(0).forEach((reaction) => reaction());
  }

  #settlePromise(): void {
    const { resolve, reject, options } = this.call;
    const { type, value, isOwnError } = this.#result as Result;
    const onTimeout = type === 'timeout' && options.onTimeout;
    if (onTimeout) {
      this.#context?.runInAsyncScope(() =>
        attempt(() => resolve(onTimeout(...this.onTimeoutArguments)), reject),
      );
    } else if (isOwnError) rejectAtCaller(this.call, value as Error);
    else settleInOrder(type === 'value' ? resolve : reject, value);
  }
}
