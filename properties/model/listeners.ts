import { REPEATS, type Listen, type Reaction } from '../programs/calls.js';
import { busError, failure } from '../programs/samples.js';
import { nextDepth, respond } from './broadcasts.js';
import { admit, check } from './checks.js';
import type { Broadcast, Event, Handle, Held, Member, Task, World } from './world.js';

export class Listener implements Member {
  readonly kind = 'listener';
  signal: Member['signal'];
  lives = [];
  #runs = 0;

  constructor(
    readonly world: World,
    readonly handle: Handle,
    readonly options: Listen,
    readonly name = world.trace.name('listener'),
  ) {
    this.signal = options.signal;
    if (this.signal === 'aborted') return;
    world.keys.assertAdmits(handle.keys);
    world.join(this);
  }

  hear(event: Event, broadcast: Broadcast): void {
    if (!this.#isHeldBack()) return this.#take(event, broadcast);
    const backlog = this.#held();
    const verdict = this.handle.pauses > 0 ? admit(this.world, this.options, backlog.length) : 'fits';
    if (verdict === 'error') return this.#endAfterBacklog(() => this.#fail(busError('Limit'), event));
    if (verdict === 'drop-newest') return;
    if (verdict === 'drop-oldest') this.#drop(backlog.slice(0, 1));
    broadcast.work.hold();
    this.handle.held.push({ listener: this, broadcast, run: () => this.#take(event, broadcast) });
  }

  hearDone(event: Event, isClosed: boolean, broadcast: Broadcast): void {
    if (!isClosed) return;
    const onDone = (work?: Task): void =>
      this.#call('onDone', [], this.options.onDone ?? {}, work, (error) => this.#fail(error, event));
    if (this.#isHeldBack()) {
      this.world.cite('done-never-deadlocks');
      return this.#endAfterBacklog(onDone);
    }
    this.dispose();
    onDone(broadcast.work);
  }

  dispose(): void {
    this.world.remove(this);
    this.#drop(this.#held());
  }

  abort(): void {
    this.dispose();
  }

  #take(event: Event, broadcast: Broadcast): void {
    const { world, options } = this;
    const fail = (error: unknown): void => this.#fail(error, event, broadcast);
    const isData = event.type === 'data';
    let checked;
    try {
      checked = isData ? check(world, options, event.data) : { value: event.error };
    } catch (error) {
      broadcast.reached++;
      return fail(error);
    }
    if (!checked) return;
    if (!isData) world.cite('errors-route');
    if (isData && options.once) world.cite('once');
    if (isData ? options.once : options.cancelOnError) this.dispose();
    const { onData = {}, onError } = options;
    const reaction = isData ? onData : onError;
    if (!reaction) return;
    broadcast.reached++;
    world.respondable.push(broadcast);
    this.#call(
      isData ? 'onData' : 'onError',
      [checked.value, event],
      reaction,
      broadcast.work,
      fail,
      broadcast,
    );
  }

  #call(
    callback: string,
    values: unknown[],
    { calls = [], responds, end }: Reaction,
    work: Task | undefined,
    fail: (error: unknown) => void,
    answers?: Broadcast,
  ): void {
    const { world } = this;
    world.trace.called(`${this.name}: ${callback}`, values, world.keys.states());
    const last = (this.#runs++ < REPEATS ? calls : []).map((call) => world.perform(call)).at(-1);
    try {
      if (responds && answers) respond(world, answers, world.trace.sample(responds.payload));
      if (end === 'throw') throw failure(this.name);
    } catch (error) {
      return fail(error);
    }
    if (!end) return;
    work?.hold();
    const finish = (fails: boolean): void => {
      world.later.push(() => {
        if (fails) fail(failure(this.name));
        work?.release();
      });
    };
    if (end === 'pend') world.pendingCallbacks.push(finish);
    else if (end === 'await' && last) last.whenFinished(() => finish(false));
    else finish(end === 'reject');
  }

  #fail(error: unknown, event: Event, broadcast?: Broadcast): void {
    const { world } = this;
    const { onStreamError } = this.options;
    world.cite('failure-isolation');
    broadcast?.failures.push(error);
    if (onStreamError) world.trace.reported(`${this.name}: onStreamError`, error);
    else if (broadcast?.kept) broadcast.kept.push(error);
    else world.unhandled(error, event);
    if (onStreamError === 'throws') world.unhandled(failure('onStreamError'), event);
  }

  #isHeldBack(): boolean {
    return this.handle.pauses > 0 || this.handle.held.length > 0;
  }

  #held(): Held[] {
    return this.handle.held.filter(({ listener }) => listener === this);
  }

  #drop(dropped: Held[]): void {
    this.handle.held = this.handle.held.filter((held) => !dropped.includes(held));
    for (const { broadcast } of dropped) broadcast?.work.release();
  }

  #endAfterBacklog(end: () => void): void {
    const run = (): void => {
      this.world.remove(this);
      end();
    };
    this.handle.held.push({ listener: this, run });
    this.world.leave(this);
  }
}

export function resume(world: World, handle: Handle): void {
  if (handle.pauses === 0 || --handle.pauses > 0) return;
  if (handle.held.length > 0 && !world.catchUps.has(handle)) world.catchUps.set(handle, nextDepth(world));
}

export function catchUp(world: World, handle: Handle): void {
  while (handle.pauses === 0 && handle.held.length > 0) {
    const held = handle.held.shift() as Held;
    world.cite('pause-buffers');
    held.run();
    held.broadcast?.work.release();
  }
  world.catchUps.delete(handle);
}
