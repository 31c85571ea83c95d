import { PromiseCompletion } from '../delivery/completion.js';
import { describeCall } from '../api/describe.js';
import { soon } from '../support/tasks.js';
import { Wait, type Call } from './wait.js';

/** An async callback that awaits nothing slow finishes within this many microtasks. */
const MICROTASKS_OF_GRACE = 4;

/**
 * One call of `broadcastAndWait`. If its listeners finish at once it was never pending, and gets no actor,
 * which would cost a hundred times the broadcast.
 */
export class ExitWait extends PromiseCompletion {
  readonly #call: Call;
  readonly #value: unknown;
  #wait: Wait | undefined;
  #isFinished = false;

  constructor(call: Call, value: unknown) {
    super(call.core);
    this.#call = call;
    this.#value = value;
  }

  /** Broadcasts, and returns the broadcast's id. */
  post(payload: unknown): number {
    const { core, keys, options } = this.#call;
    const id = core.post(keys, payload, this);
    core.counts.waits++;
    if (options.timeout !== undefined || options.signal) this.#becomePending(false);
    return id;
  }

  override endTurn(): void {
    this.release();
    this.#linger(MICROTASKS_OF_GRACE);
  }

  protected override finish(): void {
    const { core, keys, method, resolve } = this.#call;
    const errors = this.keptErrors;
    this.#isFinished = true;
    if (!errors && !this.#wait) {
      core.counts.waits--;
      return resolve(this.#value);
    }
    const reason =
      errors &&
      new AggregateError(errors, `${describeCall(method, keys)}: ${errors.length} of its listeners failed.`);
    this.offer = [reason];
    this.#becomePending().child.send({ type: 'exit', value: this.#value, reason });
  }

  #linger(microtasks: number): void {
    if (this.#isFinished || this.#wait) return;
    if (microtasks === 0) this.#becomePending();
    else soon(() => this.#linger(microtasks - 1));
  }

  #becomePending(isLate = true): Wait {
    if (this.#wait) return this.#wait;
    const wait = (this.#wait = new Wait(this.#call));
    wait.keeper = this;
    // From here the wait counts itself.
    this.core.counts.waits--;
    const { registry } = this.core;
    // An actor that comes late must not undo the shutdown of a null-key `done()` called since the broadcast.
    const isShutDown = isLate && registry.root?.state !== 'open';
    wait.start('wait');
    if (isShutDown) registry.root?.send({ type: 'shutdown' });
    return wait;
  }
}
