import { PromiseCompletion } from '../delivery/completion.js';
import { refuseDone } from '../api/data.js';
import { QuickListenerNoListenerError } from '../api/errors.js';
import type { BusEvent } from '../api/event.js';
import { describeCall } from '../api/describe.js';
import { enrol } from '../support/linked-list.js';
import type { Scope } from '../members/scope.js';
import { Wait, type Call } from './wait.js';

/** One call of `waitForResponse` or `request`. */
export class ResponseWait extends Wait {
  /** With `broadcastId`, only a response to that broadcast counts. */
  begin(scope: Scope, broadcastId: number | undefined): void {
    const { core } = this;
    this.join(
      broadcastId === undefined ? core.untiedWaits.add(this) : enrol(core.tiedWaits, broadcastId, this),
    );
    this.start('response', scope);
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
    super(wait.core);
    this.#wait = wait;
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
      this.offer = [reason];
      child.send({ type: errors.length === 0 ? 'unheard' : 'fail', reason });
    }
    this.stopKeeping();
  }
}

/** Broadcasts and waits for the response. Returns the broadcast's id. */
export function request(call: Call, scope: Scope, payload: unknown): number {
  const { core, keys } = call;
  refuseDone('request', keys, payload);
  core.keyring.assertAdmits(keys);
  const wait = new ResponseWait(call);
  const id = core.post(keys, payload, new RequestCompletion(wait));
  wait.begin(scope, id);
  return id;
}
