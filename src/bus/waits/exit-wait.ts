import { listenersFailed } from '../api/describe.js';
import type { BusEvent } from '../api/event.js';
import type { Result } from '../api/result.js';
import type { WaitLink } from '../delivery/counts.js';
import type { Completion, Delivery } from '../delivery/delivery.js';
import { Series } from '../delivery/series.js';
import { settleInOrder, afterGraceUnless } from '../support/tasks.js';
import type { Call } from './call.js';
import { KeptFailures } from './kept-failures.js';
import { unheardBecause } from './unheard-error.js';
import { Wait } from './wait.js';

/**
 * One call of `broadcastAndWait`. Most finish at once, so it makes a `Wait`, with its chart, only when it needs one.
 * It extends no class, because V8 is slow to make a subclass's instance.
 */
export class ExitWait implements Completion {
  series: Series | undefined;
  readonly #call: Call;
  /** What the promise resolves with. */
  readonly #handle: unknown;
  #wait: Wait | undefined;
  /** Counts it among the bus's waits until it has a `Wait`, which counts itself. */
  #link!: WaitLink;
  #id = 0;
  #isFinished = false;
  #failures: KeptFailures | undefined;

  constructor(call: Call, handle: unknown) {
    this.#call = call;
    this.#handle = handle;
  }

  /** Broadcasts, and returns the broadcast's id. */
  send(payload: unknown): number {
    const { host, scope, options } = this.#call;
    if (options.serial) this.series = new Series(host.queue);
    const id = (this.#id = host.sender.post(scope.keys, payload, this));
    this.#link = host.counts.addWait(scope);
    const needsChart =
      options.timeout !== undefined || options.signal || !host.chartFor('wait', scope.keys).isBuiltIn;
    if (needsChart) this.#startChart(false);
    return id;
  }

  get isAwaited(): boolean {
    return this.#wait?.isWaiting ?? true;
  }

  onHeld(policy: string | undefined): void {
    if (this.#wait) this.#wait.heldBy = policy;
  }

  onFailure(error: unknown, event: BusEvent): void {
    const { host } = this.#call;
    if (this.#wait?.isWaiting === false) host.monitor.report(error, event);
    else (this.#failures ??= new KeptFailures(host)).add(error, event);
  }

  onTurnEnd(): void {
    if (this.#isFinished || this.#wait) return;
    afterGraceUnless(
      () => this.#isFinished,
      () => this.#startChart(),
    );
  }

  onFinish({ refusal }: Delivery): void {
    const { host, resolve } = this.#call;
    const failures = this.#failures;
    this.#isFinished = true;
    const isRefused = !!refusal?.policy && !failures;
    if (!this.#wait && !failures && !isRefused) {
      host.counts.removeWait(this.#link);
      return settleInOrder(resolve, this.#handle);
    }
    const wait = this.#startChart();
    if (isRefused)
      return wait.propose('exit', unheardBecause(refusal, wait.callName), { value: this.#handle });
    if (!failures) return wait.child.send({ type: 'exit', value: this.#handle, reason: undefined });
    const { errors } = failures;
    const error = listenersFailed(wait.callName, `${errors.length} of its listeners`, errors);
    const rejection = failures.coverWith({ type: 'failure', value: error, isOwnError: true });
    wait.propose('exit', rejection, { value: this.#handle });
  }

  #onSettled(rejection: Result | undefined): void {
    this.#failures?.reportUnless(rejection);
  }

  #startChart(wasCalledEarlier = true): Wait {
    if (this.#wait) return this.#wait;
    const wait = (this.#wait = new Wait(this.#call));
    // Not a function literal, which V8 would put in its old space with all that it refers to.
    wait.onSettled = this.#onSettled.bind(this);
    wait.tiedTo = this.#id;
    wait.host.counts.removeWait(this.#link);
    wait.start(wasCalledEarlier);
    return wait;
  }
}
