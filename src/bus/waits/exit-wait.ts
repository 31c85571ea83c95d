import type { BusEvent, Keys } from '../api/event.js';
import type { Completion } from '../delivery/completion.js';
import type { Queue } from '../delivery/queue.js';
import { Series } from '../delivery/series.js';
import type { Sender } from '../keys/sender.js';
import type { Link } from '../support/linked-list.js';
import { settleInTurn, unlessWithin } from '../support/tasks.js';
import { KeptFailures } from './kept-failures.js';
import { Wait, type Call, type WaitHost } from './wait.js';

interface ExitHost extends WaitHost {
  readonly queue: Queue;
  readonly sender: Sender;
}

/**
 * One call of `broadcastAndWait`. If its listeners finish at once it was never pending, and starts no chart.
 * It extends no class, because V8 is slow to make a subclass's instance: that was a fifth of an awaited broadcast.
 */
export class ExitWait implements Completion {
  reached = 0;
  series: Series | undefined;
  readonly #call: Call<ExitHost>;
  readonly #value: unknown;
  #wait: Wait | undefined;
  #link!: Link<{ readonly keys: Keys }>;
  #id = 0;
  /** Starts at one, for the broadcast's own turn in the queue. */
  #unfinished = 1;
  #kept: KeptFailures | undefined;

  constructor(call: Call<ExitHost>, value: unknown) {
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

  hold(): void {
    this.#unfinished++;
  }

  release(): void {
    if (--this.#unfinished === 0) this.#finish();
  }

  fail(error: unknown, event: BusEvent, isReported: boolean): void {
    if (!isReported) this.#failures.add(error, event);
  }

  endTurn(): void {
    this.release();
    if (this.#unfinished === 0 || this.#wait) return;
    unlessWithin(
      () => this.#unfinished === 0,
      () => this.#becomePending(),
    );
  }

  get #failures(): KeptFailures {
    return (this.#kept ??= new KeptFailures(this.#call.host));
  }

  #finish(): void {
    const { host, resolve } = this.#call;
    if (!this.#kept) {
      host.waits.remove(this.#link);
      return settleInTurn(resolve, this.#value);
    }
    const { errors } = this.#kept;
    const wait = this.#becomePending();
    const reason =
      errors.length > 0
        ? new AggregateError(errors, `${wait.callName}: ${errors.length} of its listeners failed.`)
        : undefined;
    this.#kept.offer = [reason];
    wait.ownError = reason;
    wait.child.send({ type: 'exit', value: this.#value, reason });
  }

  #becomePending(isLate = true): Wait {
    if (this.#wait) return this.#wait;
    const wait = (this.#wait = new Wait(this.#call));
    wait.failures = this.#failures;
    wait.tiedTo = this.#id;
    // From here the wait counts itself.
    wait.host.waits.remove(this.#link);
    wait.start('wait', [], isLate);
    return wait;
  }
}
