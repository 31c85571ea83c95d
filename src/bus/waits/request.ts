import { refuseDone } from '../api/data.js';
import { describeListener, listenersFailed } from '../api/describe.js';
import type { BusEvent } from '../api/event.js';
import type { Result } from '../api/result.js';
import type { Caller, Completion, Delivery } from '../delivery/delivery.js';
import { Gathering } from '../delivery/gathering.js';
import { mapFrozen } from '../support/values.js';
import { KeptFailures } from './kept-failures.js';
import { unheardBecause } from './unheard-error.js';
import { Wait } from './wait.js';

/** One broadcast of a request. A chart with the action `resend` makes more than one. */
interface Attempt extends Completion {
  readonly gathering: Gathering | undefined;
  failures: KeptFailures | undefined;
  /** The names of the first listeners that returned while the request was still unanswered. */
  silentListeners: (string | undefined)[] | undefined;
  isFinished: boolean;
}

const MOST_NAMED = 3;

/** One call of `request` or `requestAll`. Its methods stand in the order in which things happen to it. */
export class Request extends Wait implements Caller {
  isRetrying = false;
  #attempt: Attempt | undefined;
  /** Kept only for a chart that may send it again. */
  #payload: unknown;
  #signal: AbortSignal | undefined;
  readonly #callerContext = this.host.queue.capture();

  /** Queues the broadcast, joins its keys, and starts the response chart. */
  send(payload: unknown): void {
    const { host, keys } = this;
    refuseDone(this.call.method, keys, payload);
    host.keyTable.assertAdmits(keys);
    if (!host.chartFor('response', keys).isBuiltIn) this.#payload = payload;
    // A key's chart can judge this request only if the key exists by the time of the broadcast.
    const startsGatedKey = (key: string): unknown =>
      !host.keyTable.open(key) && host.chartFor('key', [key]).traffic;
    const joinsFirst = keys && mapFrozen(keys, startsGatedKey).some(Boolean);
    if (!joinsFirst) this.#broadcast(payload);
    this.joinAndStart('response');
    if (joinsFirst && this.isWaiting) this.#broadcastOrFail(payload);
  }

  #broadcast(payload: unknown): void {
    const earlierId = this.tiedTo;
    const attempt: Attempt = {
      caller: this,
      gathering: this.call.method === 'requestAll' ? new Gathering() : undefined,
      firstId: this.#attempt?.firstId ?? earlierId,
      failures: undefined,
      silentListeners: undefined,
      isFinished: false,
      onHeld: (policy) => (this.heldBy = policy),
      onResponse: (value, isError) => this.#takeResponse(attempt, value, isError),
      onReturn: (listener) => this.#takeReturn(attempt, listener),
      onFailure: (error, event) => this.#takeFailure(attempt, error, event),
      onFinish: (delivery) => this.#takeFinish(attempt, delivery),
    };
    const id = (this.tiedTo = this.host.sender.post(this.keys, payload, attempt));
    this.#attempt = attempt;
    if (earlierId) this.host.monitor.trace?.({ type: 'resend', id, resentId: earlierId, member: this });
  }

  #broadcastOrFail(payload: unknown): void {
    try {
      this.#broadcast(payload);
    } catch (reason) {
      this.child.send({ type: 'fail', reason });
    }
  }

  /** Made when a listener first asks for it, and aborted in the caller's context. */
  get signal(): AbortSignal {
    if (!this.#signal) {
      const controller = new AbortController();
      const abort = (): void => {
        const { departure } = this;
        if (departure) this.#callerContext.runInAsyncScope(() => controller.abort(departure.value));
      };
      this.#signal = controller.signal;
      if (this.isWaiting) this.whenOver(abort);
      else abort();
    }
    return this.#signal;
  }

  /** A listener has called `respond`. A good answer to an earlier attempt counts, but an error is old news. */
  #takeResponse(attempt: Attempt, value: unknown, isError: boolean): void {
    if (attempt.gathering || (isError && attempt !== this.#attempt)) return;
    this.child.send({ type: 'respond', value, isError, reason: isError ? value : undefined });
    if (isError) this.#noteFailure(attempt);
  }

  #takeReturn(attempt: Attempt, { name }: { readonly name: string | undefined }): void {
    if (!this.#isDecidedBy(attempt)) return;
    if ((attempt.silentListeners ??= []).length < MOST_NAMED) attempt.silentListeners.push(name);
  }

  /** A listener has thrown. Another may still answer. */
  #takeFailure(attempt: Attempt, error: unknown, event: BusEvent): void {
    if (this.#isDecidedBy(attempt)) (attempt.failures ??= new KeptFailures(this.host)).add(error, event);
    else this.host.monitor.report(error, event);
  }

  /** The listeners have finished. A `request` goes on waiting if one of them did not fail, since it may respond later. */
  #takeFinish(attempt: Attempt, delivery: Delivery): void {
    attempt.isFinished = true;
    if (!this.#isDecidedBy(attempt)) return;
    const { gathering, failures } = attempt;
    const { calls, errors = [], refusal } = delivery;
    const isRefused = !!refusal?.policy && calls === 0 && !gathering?.responses.length;
    if (gathering ? errors.length > 0 || isRefused : errors.length === calls) {
      const rejection = this.#rejectionOf(delivery);
      failures?.coverWith(rejection);
      if (errors.length > 0) this.propose('fail', rejection);
      else this.propose('unheard', rejection, refusal?.verdict && { verdict: refusal.verdict });
      this.#noteFailure(attempt);
      // Whether the failures are reported depends on whether the chart now sends it again.
      if (this.child.chart.resends) return;
    } else if (gathering)
      this.child.send({ type: 'respond', value: gathering.responses, isError: false, reason: undefined });
    failures?.reportUnless(undefined);
  }

  #isDecidedBy(attempt: Attempt): boolean {
    return attempt === this.#attempt && this.isWaiting;
  }

  #rejectionOf({ errors = [], refusal, completion }: Delivery): Result {
    const { callName } = this;
    const { length } = errors;
    if (length === 1 && !completion?.gathering) return { type: 'failure', value: errors[0] };
    if (length > 0) {
      const who = completion?.gathering ? `${length} of its listeners` : `all ${length} listeners`;
      return { type: 'failure', value: listenersFailed(callName, who, errors), isOwnError: true };
    }
    if (refusal) return unheardBecause(refusal, callName);
    return unheardBecause(
      { text: this.host.responses.explainAbsence?.(this.keys) ?? 'Call listen() on the key first' },
      callName,
    );
  }

  /** An attempt has failed. If a `retry` among the key's policies goes on waiting, `shutdown` must wait for the next one. */
  #noteFailure(attempt: Attempt): void {
    if (!this.#isDecidedBy(attempt) || !this.host.policies?.retryOn(this.keys)) return;
    this.isRetrying = true;
    this.host.activity.setExpected(this, true);
  }

  /** The chart's action `resend`. The failures that led to it are not reported, since trying again deals with them. */
  resend(): void {
    const failures = this.#attempt?.failures;
    failures?.reportUnless(failures.rejection);
    this.#callerContext.runInAsyncScope(() => this.#broadcastOrFail(this.#payload));
    this.host.activity.setExpected(this, false);
  }

  protected override get timeoutAdvice(): string {
    if (this.heldBy) return super.timeoutAdvice;
    // While any listener is still at work, the others may well be loggers that were never meant to answer.
    const silent = this.#attempt?.isFinished && this.#attempt.silentListeners;
    if (!silent) return super.timeoutAdvice;
    const sentences = silent.map((name) => `${describeListener(name)} finished without responding. `);
    return `${[...new Set(sentences)].join('')}Call respond(value): a returned value is no response`;
  }

  protected override get onTimeoutArguments(): unknown[] {
    return this.call.method === 'requestAll' ? [this.#attempt?.gathering?.responses ?? []] : [];
  }

  override onSettled(rejection: Result | undefined): void {
    this.#payload = undefined;
    if (this.isRetrying) this.host.activity.setExpected(this, false);
    this.#attempt?.failures?.reportUnless(rejection);
  }
}
