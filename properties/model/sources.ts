import type { AddStream, Supply } from '../programs/calls.js';
import { failure, type Sample } from '../programs/samples.js';
import type { Outcome } from '../harness/trace.js';
import { post } from './broadcasts.js';
import { passSchemas } from './schemas.js';
import { Task, type Broadcast, type Context, type Handle, type Member, type World } from './world.js';

/** One call of `addStream`. */
export class Source implements Member {
  readonly kind = 'source';
  signal: Member['signal'];
  readonly promise = new Task();
  readonly context: Context;
  lives = [];
  status: 'being read' | 'left alone' | 'closed' = 'being read';

  constructor(
    readonly world: World,
    readonly handle: Handle,
    readonly options: AddStream,
    readonly name = world.trace.name('addStream'),
  ) {
    this.context = world.context;
    this.signal = options.signal;
    world.owned.add(this);
    if (this.signal === 'aborted') this.abort(failure('aborted'));
  }

  supply({ payload, end }: Supply): void {
    if (this.status !== 'being read') return;
    const { world, handle } = this;
    world.cite('add-stream');
    this.status = 'left alone';
    const send = (sample: Sample): Broadcast =>
      world.within(this.context, () =>
        post(world, handle.keys, passSchemas(world, 'data', handle.keys, sample)),
      );
    try {
      if (end === 'throw') send({ type: 'error', value: failure(world.trace.name('source')) });
      if (end) return this.#settle({ value: undefined });
      const { work } = send(world.trace.sample(payload));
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
