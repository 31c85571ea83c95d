import { PromiseCompletion } from '../delivery/completion.js';
import { refuseDone } from '../api/data.js';
import { QuickListenerNoListenerError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import { describeCall } from '../api/describe.js';
import { addTo } from '../support/linked-list.js';
import type { Responses } from '../delivery/responses.js';
import type { Sender } from '../keys/sender.js';
import { Wait, type Call, type WaitHost } from './wait.js';

interface ResponseHost extends WaitHost {
  readonly responses: Responses<ResponseWait>;
  readonly sender: Sender;
}

/** One call of `waitForResponse` or `request`. */
export class ResponseWait extends Wait<ResponseHost> {
  #signal: AbortSignal | undefined;

  /** Made when a listener first asks for it, and aborted in that listener's context. */
  get signal(): AbortSignal {
    if (!this.#signal) {
      const controller = new AbortController();
      const context = this.host.queue.capture();
      const abort = (): unknown =>
        this.departure && context.runInAsyncScope(() => controller.abort(this.departure?.[0]));
      this.#signal = controller.signal;
      if (this.isWaiting) this.whenOver(abort);
      else abort();
    }
    return this.#signal;
  }

  /** With `broadcastId`, only a response to that broadcast counts. */
  begin(broadcastId: number | undefined): void {
    const { tied, untied } = this.host.responses;
    this.tiedTo = broadcastId;
    this.join(broadcastId === undefined ? untied.add(this) : addTo(tied, broadcastId, this));
    this.start('response');
  }

  answer(data: unknown, isError: boolean, event: BusEvent): void {
    const value = this.call.method === 'request' ? data : { data, event };
    this.child.send({ type: 'respond', value, isError, reason: isError ? data : undefined });
  }
}

/** Tells a request when none of its listeners can answer any more. */
class RequestCompletion extends PromiseCompletion {
  readonly #wait: ResponseWait;
  /** Every failure, also those that `onStreamError` had: the request must not hang on them. */
  readonly #errors: unknown[] = [];

  constructor(wait: ResponseWait) {
    super(wait.host);
    this.#wait = wait;
    this.asker = wait;
    wait.keeper = this;
  }

  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    this.#errors.push(error);
    super.fail(error, event, isReported);
  }

  protected override finish(): void {
    const { child, keys } = this.#wait;
    const errors = this.#errors;
    if (this.reached === errors.length) {
      const name = describeCall('request', keys);
      const reason =
        errors.length === 0
          ? new QuickListenerNoListenerError(`${name} reached no listener. Call listen() on the key first.`)
          : errors.length === 1
            ? errors[0]
            : new AggregateError(errors, `${name}: all ${errors.length} listeners failed.`);
      if (errors.length !== 1) this.#wait.ownError = reason;
      this.offer = [reason];
      child.send({ type: errors.length === 0 ? 'unheard' : 'fail', reason });
    }
    this.stopKeeping();
  }
}

/** Broadcasts and waits for the response. Returns the broadcast's id. */
export function request(call: Call<ResponseHost>, payload: unknown): number {
  const { host } = call;
  const { keys } = call.scope;
  refuseDone('request', keys, payload);
  host.keyTable.assertAdmits(keys);
  const wait = new ResponseWait(call);
  const id = host.sender.post(keys, payload, new RequestCompletion(wait));
  wait.begin(id);
  return id;
}
