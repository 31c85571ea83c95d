import type { OpenStream } from '../programs/calls.js';
import { busError, failure } from '../programs/samples.js';
import type { Outcome } from '../harness/trace.js';
import { admit, check } from './checks.js';
import { askForReplay } from './retention.js';
import { Task, type Event, type Handle, type Member, type Receipt, type World } from './world.js';

export class Stream implements Member {
  readonly kind = 'stream';
  signal: Member['signal'];
  lives = [];
  backlog: unknown[] = [];
  readonly reads: ((outcome: Outcome) => void)[] = [];
  #isOver = false;
  /** Thrown once, after the backlog. */
  failure: { reason: unknown } | undefined;

  constructor(
    readonly world: World,
    readonly handle: Handle,
    readonly options: OpenStream,
  ) {
    this.signal = options.signal;
    if (this.signal === 'aborted') this.abort(failure('aborted'));
    else {
      world.keys.assertAdmits(handle.keys);
      if (options.replay) askForReplay(world, this);
      world.join(this);
    }
  }

  read(): Task {
    const { clock, trace } = this.world;
    const { timeout = Infinity } = this.options;
    const name = trace.name('read');
    const promise = new Task();
    const timer = clock.setTimeout(() => {
      this.world.cite('stream-timeout');
      this.#end({ reason: busError('Timeout') });
    }, timeout);
    this.reads.push((outcome) => {
      clock.clearTimeout(timer);
      trace.settled(name, outcome);
      promise.release();
    });
    this.#serve();
    return promise;
  }

  /** `throw()`, which ends the stream and hands the error back. */
  throw(reason: unknown): Task {
    const promise = new Task();
    this.dispose();
    this.world.trace.settled(this.world.trace.name('read'), { reason });
    promise.release();
    return promise;
  }

  hear({ event }: Receipt): Receipt['fate'] {
    if (this.options.op === 'events') return this.#offer(event, event);
    try {
      if (event.type === 'error') throw event.error;
      const checked = check(this.world, this.options, event.data);
      return checked ? this.#offer(checked.value, event) : 'ignored';
    } catch (reason) {
      this.#end({ reason });
      return 'taken';
    }
  }

  hearDone(event: Event, isClosed: boolean): void {
    const yieldsDone = this.options.op === 'events';
    if (!isClosed) return yieldsDone ? void this.#offer(event, event) : undefined;
    if (yieldsDone) this.backlog.push(event);
    this.#end();
  }

  dispose(): void {
    this.backlog = [];
    this.#end();
  }

  abort(reason: unknown): void {
    this.backlog = [];
    this.#end({ reason });
  }

  #offer(item: unknown, event: Event): 'taken' | 'dropped' {
    const verdict =
      this.reads.length > 0 ? 'fits' : admit(this.world, this, event, this.options, this.backlog.length);
    if (verdict === 'error') this.#end({ reason: busError('Limit') });
    if (verdict === 'error' || verdict === 'drop-newest') return 'dropped';
    if (verdict === 'drop-oldest') this.backlog.shift();
    this.backlog.push(item);
    this.#serve();
    return 'taken';
  }

  #end(withFailure?: { reason: unknown }): void {
    this.#isOver = true;
    this.failure = withFailure;
    this.world.leave(this);
    this.#serve();
  }

  #serve(): void {
    while (this.reads.length > 0 && this.backlog.length > 0) {
      this.world.cite('iteration');
      this.reads.shift()?.({ value: { done: false, value: this.backlog.shift() } });
    }
    if (!this.#isOver || this.backlog.length > 0) return;
    this.world.remove(this);
    for (const settle of this.reads.splice(0)) {
      settle(this.failure ?? { value: { done: true } });
      this.failure = undefined;
    }
  }
}
