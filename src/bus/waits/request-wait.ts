import { refuseDone } from '../api/data.js';
import { QuickListenerNoListenerError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import { PlainCompletion, type Asker } from '../delivery/completion.js';
import { Gathering } from '../delivery/gathering.js';
import type { Sender } from '../keys/sender.js';
import { mapFrozen } from '../support/values.js';
import { KeptFailures } from './kept-failures.js';
import { ResponseWait, type ResponseHost } from './response-wait.js';

export interface RequestHost extends ResponseHost {
  readonly sender: Sender;
}

/** One call of `request` or `requestAll`. */
export class RequestWait extends ResponseWait<RequestHost> implements Asker {
  /** That of its latest attempt. */
  completion: RequestCompletion | undefined;
  readonly #caller = this.host.queue.capture();
  #signal: AbortSignal | undefined;
  /** Sends it again, in the caller's context. Only a user's chart can want that. */
  #sendAgain: (() => unknown) | undefined;

  /** Made when a listener first asks for it, and aborted in the caller's context. */
  get signal(): AbortSignal {
    if (!this.#signal) {
      const controller = new AbortController();
      const abort = (): unknown =>
        this.departure && this.#caller.runInAsyncScope(() => controller.abort(this.departure?.[0]));
      this.#signal = controller.signal;
      if (this.isWaiting) this.whenOver(abort);
      else abort();
    }
    return this.#signal;
  }

  /** Broadcasts and waits for the response. */
  ask(payload: unknown): void {
    const { host, keys } = this;
    const { keyTable } = host;
    refuseDone(this.call.method, keys, payload);
    keyTable.assertAdmits(keys);
    if (!host.chartFor('response', keys).isBuiltIn) {
      this.#sendAgain = () => this.#caller.runInAsyncScope(() => this.#sendOrFail(payload));
    }
    // A chart that sees traffic also judges the request that starts its key.
    if (
      keys &&
      mapFrozen(keys, (key) => !keyTable.open(key) && host.chartFor('key', [key]).traffic).some(Boolean)
    ) {
      this.begin(false);
      if (this.isWaiting) this.#sendOrFail(payload);
    } else {
      this.#send(payload);
      this.begin(false);
    }
  }

  resend(): void {
    // Sending it again answers the failures that the chart was told of.
    this.failures?.stopKeeping(this.failures.offer);
    this.#sendAgain?.();
  }

  override answer(data: unknown, isError: boolean, { id }: BusEvent): void {
    // An earlier attempt has failed already, and a gathering gets its responses listener by listener.
    if (!this.completion?.gathering && (!isError || id === this.tiedTo)) this.respond(data, isError, data);
  }

  protected override get soFar(): unknown[] {
    return this.call.method === 'requestAll' ? [this.completion?.gathering?.responses ?? []] : [];
  }

  #send(payload: unknown): void {
    const { sender, monitor } = this.host;
    const completion = new RequestCompletion(this);
    const resentId = this.tiedTo;
    this.tie(sender.post(this.keys, payload, completion));
    this.completion = completion;
    this.failures = completion.failures;
    if (resentId) monitor.trace?.({ type: 'resend', id: this.tiedTo as number, resentId, member: this });
  }

  #sendOrFail(payload: unknown): void {
    try {
      this.#send(payload);
    } catch (reason) {
      this.child.send({ type: 'fail', reason });
    }
  }
}

/** Tells a request when the listeners of one attempt have finished, if that decides it. */
class RequestCompletion extends PlainCompletion {
  declare readonly asker: RequestWait;
  readonly failures: KeptFailures;
  /** Every failure, also those that `onStreamError` had: the request must not hang on them. */
  readonly #errors: unknown[] = [];

  constructor(wait: RequestWait) {
    super(wait.host.monitor);
    this.failures = new KeptFailures(wait.host);
    this.asker = wait;
    if (wait.call.method === 'requestAll') this.gathering = new Gathering();
  }

  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    this.#errors.push(error);
    if (!isReported) this.failures.add(error, event);
  }

  protected override finish(): void {
    const wait = this.asker;
    const errors = this.#errors;
    const { gathering } = this;
    const isCurrent = wait.completion === this && wait.isWaiting;
    if (isCurrent && (gathering ? errors.length > 0 : this.reached === errors.length)) {
      const reason = errors.length === 1 && !gathering ? errors[0] : (wait.ownError = this.#explain());
      this.failures.offer = [reason];
      wait.child.send({ type: errors.length === 0 ? 'unheard' : 'fail', reason });
      // Its failures are kept until the chart has either sent it again or ended.
      if (wait.child.chart.resends) return;
    } else if (isCurrent && gathering) wait.respond(gathering.responses, false);
    this.failures.stopKeeping();
  }

  #explain(): Error {
    const { callName: name, host, keys } = this.asker;
    const errors = this.#errors;
    const failed = this.gathering ? `${errors.length} of its listeners` : `all ${errors.length} listeners`;
    if (errors.length > 0) return new AggregateError(errors, `${name}: ${failed} failed.`);
    const why = this.refusal ?? host.responses.refusalOn?.(keys) ?? 'Call listen() on the key first';
    return new QuickListenerNoListenerError(`${name} reached no listener. ${why}.`);
  }
}
