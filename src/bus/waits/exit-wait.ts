import { describeCall } from '../api/describe.js';
import type { Keys } from '../api/event.js';
import { PromiseCompletion } from '../delivery/completion.js';
import type { Queue } from '../delivery/queue.js';
import { Series } from '../delivery/series.js';
import type { Sender } from '../keys/sender.js';
import type { Link } from '../support/linked-list.js';
import { settleInTurn, unlessWithin } from '../support/tasks.js';
import { Wait, type Call, type WaitHost } from './wait.js';

interface ExitHost extends WaitHost {
  readonly queue: Queue;
  readonly sender: Sender;
}

/** One call of `broadcastAndWait`. If its listeners finish at once it was never pending, and starts no chart. */
export class ExitWait extends PromiseCompletion {
  readonly #call: Call<ExitHost>;
  readonly #value: unknown;
  #wait: Wait | undefined;
  #link!: Link<{ readonly keys: Keys }>;
  #id = 0;
  #isFinished = false;

  constructor(call: Call<ExitHost>, value: unknown) {
    super(call.host);
    this.#call = call;
    this.#value = value;
  }

  /** Broadcasts, and returns the broadcast's id. */
  post(payload: unknown): number {
    const { host, scope, options } = this.#call;
    if (options.serial) this.series = new Series(host.queue);
    const id = (this.#id = host.sender.post(scope.keys, payload, this));
    this.#link = host.waits.add(scope);
    if (options.timeout !== undefined || options.signal) this.#becomePending(false);
    return id;
  }

  override endTurn(): void {
    this.release();
    if (this.#isFinished || this.#wait) return;
    unlessWithin(
      () => this.#isFinished,
      () => this.#becomePending(),
    );
  }

  protected override finish(): void {
    const { host, scope, method, resolve } = this.#call;
    const errors = this.keptErrors;
    this.#isFinished = true;
    if (!errors && !this.#wait) {
      host.waits.remove(this.#link);
      return settleInTurn(resolve, this.#value);
    }
    const reason =
      errors &&
      new AggregateError(
        errors,
        `${describeCall(method, scope.keys)}: ${errors.length} of its listeners failed.`,
      );
    this.offer = [reason];
    const wait = this.#becomePending();
    wait.ownError = reason;
    wait.child.send({ type: 'exit', value: this.#value, reason });
  }

  #becomePending(isLate = true): Wait {
    if (this.#wait) return this.#wait;
    const wait = (this.#wait = new Wait(this.#call));
    wait.keeper = this;
    wait.tiedTo = this.#id;
    // From here the wait counts itself.
    wait.host.waits.remove(this.#link);
    wait.start('wait', [], isLate);
    return wait;
  }
}
