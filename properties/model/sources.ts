import type { AddStream, Supply } from '../programs/calls.js';
import { failure } from '../programs/samples.js';
import type { Outcome } from '../harness/trace.js';
import { post } from './broadcasts.js';
import { Task, type Handle, type Member, type World } from './world.js';

/** One call of `addStream`. */
export class Source implements Member {
  readonly kind = 'source';
  signal: Member['signal'];
  readonly promise = new Task();
  lives = [];
  status: 'being read' | 'left alone' | 'closed' = 'being read';

  constructor(
    readonly world: World,
    readonly handle: Handle,
    readonly options: AddStream,
    readonly name = world.trace.name('addStream'),
  ) {
    this.signal = options.signal;
    world.owned.add(this);
    if (this.signal === 'aborted') this.abort(failure('aborted'));
  }

  supply({ payload, end }: Supply): void {
    if (this.status !== 'being read') return;
    const { world, handle } = this;
    world.cite('add-stream');
    this.status = 'left alone';
    try {
      if (end === 'throw') post(world, handle.keys, { type: 'error', value: failure('source') });
      if (end) return this.#settle({ value: undefined });
      const { work } = post(world, handle.keys, world.trace.sample(payload));
      const readOn = (): void => {
        if (world.owned.has(this)) this.status = 'being read';
      };
      if (this.options.backpressure) work.whenFinished(readOn);
      else readOn();
    } catch (reason) {
      if (end) this.#settle({ reason });
      else this.abort(reason);
    }
  }

  dispose(): void {
    this.status = 'closed';
    this.#settle({ value: undefined });
  }

  abort(reason: unknown): void {
    this.status = 'closed';
    this.#settle({ reason });
  }

  #settle(outcome: Outcome): void {
    this.world.remove(this);
    this.world.trace.settled(this.name, outcome);
    this.promise.release();
  }
}
