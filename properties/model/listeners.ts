import { REPEATS, type Listen, type Reaction } from '../programs/calls.js';
import { busError, failure, show } from '../programs/samples.js';
import { respond } from './broadcasts.js';
import { admit, check } from './checks.js';
import { conclude } from './receipts.js';
import { askForReplay } from './retention.js';
import type { Broadcast, Event, Handle, Held, Member, Receipt, Task, World } from './world.js';

export class Listener implements Member {
  readonly kind = 'listener';
  readonly isPassive: boolean;
  readonly priority: number;
  signal: Member['signal'];
  lives = [];
  runs = 0;
  /** Its calls that have not finished. */
  running = 0;
  /** What it has yet to get, with its end last. Those that are in its handle's `held` too wait for a catch-up. */
  waiting: Held[] = [];

  constructor(
    readonly world: World,
    readonly handle: Handle,
    readonly options: Listen,
    readonly name = world.trace.name('listener'),
  ) {
    this.isPassive = options.passive === true;
    this.priority = options.priority ?? 0;
    this.signal = options.signal;
    if (this.signal === 'aborted') return;
    world.keys.assertAdmits(handle.keys);
    if (options.replay) askForReplay(world, this);
    world.join(this);
  }

  get backlog(): Held[] {
    return this.waiting.filter(({ receipt }) => receipt);
  }

  hear(receipt: Receipt): Receipt['fate'] {
    if (!this.#mustHold(receipt)) return this.#take(receipt);
    const { world, handle } = this;
    const { broadcast } = receipt;
    if (broadcast.asker?.hasGivenUp && !this.isPassive) return 'closed';
    const { backlog } = this;
    const verdict =
      handle.pauses > 0 || !this.#hasRoomFor(receipt)
        ? admit(world, this, receipt.event, this.options, backlog.length)
        : 'fits';
    if (verdict === 'error') this.#endAfterBacklog(() => this.#fail(busError('Limit'), broadcast));
    if (verdict === 'error' || verdict === 'drop-newest') return 'dropped';
    if (verdict === 'drop-oldest') this.#drop(backlog.slice(0, 1), 'dropped');
    const run = (): void =>
      conclude(
        world,
        receipt,
        world.within(broadcast.context, () => this.#take(receipt)),
      );
    this.#hold({ listener: this, receipt, run });
    return 'held';
  }

  hearDone(_event: Event, isClosed: boolean, broadcast: Broadcast): void {
    if (!isClosed) return;
    const onDone = (work?: Task): void =>
      this.world.within(broadcast.context, () =>
        this.#call('onDone', [], this.options.onDone ?? {}, work, (error) => this.#fail(error, broadcast)),
      );
    if (this.#mustHold(undefined)) {
      this.world.cite('done-never-deadlocks');
      return this.#endAfterBacklog(onDone);
    }
    this.dispose();
    onDone(broadcast.work);
  }

  dispose(): void {
    this.world.remove(this);
    this.#drop(this.waiting, 'closed');
  }

  abort(): void {
    this.dispose();
  }

  withdraw(request: Broadcast): void {
    const { held } = this.handle;
    const index = this.waiting.findIndex(({ receipt }) => receipt?.broadcast === request);
    const [withdrawn, next] = index < 0 ? [] : this.waiting.slice(index);
    if (!withdrawn) return;
    this.world.cite('no-work-for-nobody');
    // If it was due at the handle's catch-up, what waits behind it is due in its place.
    if (next && held.includes(withdrawn) && !held.includes(next))
      held.splice(held.indexOf(withdrawn), 0, next);
    this.#drop([withdrawn], 'closed');
  }

  /** Starts all that can start. What becomes due while the handle is paused joins the handle's backlog. */
  advance(): void {
    const { handle } = this;
    for (
      let next;
      (next = this.waiting[0]) && !handle.held.includes(next) && this.#hasRoomFor(next.receipt);
    ) {
      if (handle.pauses > 0) handle.held.push(next);
      else this.waiting.shift()?.run();
    }
  }

  #take(receipt: Receipt): Receipt['fate'] {
    const { world, options } = this;
    const { event, broadcast, work } = receipt;
    const fail = (error: unknown): void => this.#fail(error, broadcast, receipt);
    const isData = event.type === 'data';
    let checked;
    try {
      checked = isData ? check(world, options, event.data) : { value: event.error };
    } catch (error) {
      fail(error);
      return 'taken';
    }
    if (!checked) return 'ignored';
    if (!isData) world.cite('errors-route');
    if (isData && options.once) world.cite('once');
    if (isData ? options.once : options.cancelOnError) this.dispose();
    const { onData = {}, onError } = options;
    const reaction = isData ? onData : onError;
    if (!reaction) return 'ignored';
    world.respondable.push(receipt);
    this.#call(isData ? 'onData' : 'onError', [checked.value, event], reaction, work, fail, receipt);
    return 'taken';
  }

  #call(
    callback: string,
    values: unknown[],
    { calls = [], responds, watchesSignal, end }: Reaction,
    work: Task | undefined,
    fail: (error: unknown) => void,
    receipt?: Receipt,
  ): void {
    const { world } = this;
    if (world.context) world.cite('sender-context');
    world.trace.called(`${this.name}: ${callback}`, values, world.keys.states());
    if (watchesSignal && receipt && lookAtSignal(world, receipt) === 'live')
      receipt.broadcast.asker?.watchers.push(this.name);
    world.callbackDepth++;
    const last = (this.runs++ < REPEATS ? calls : []).map((call) => world.perform(call)).at(-1);
    world.callbackDepth--;
    try {
      if (responds && receipt) respond(world, receipt, world.trace.sample(responds.payload));
      if (end === 'throw') throw failure(this.name);
    } catch (error) {
      return fail(error);
    }
    if (!end) return;
    work?.hold();
    world.running++;
    this.running++;
    const finish = (fails = false): void => {
      world.continueWith(() => {
        if (fails) fail(failure(this.name));
        world.running--;
        work?.release();
        this.running--;
        this.advance();
      });
    };
    if (end === 'pend') world.pendingCallbacks.push(finish);
    else if (end === 'await') world.awaiting.push({ promise: last, finish });
    else finish(true);
  }

  /** With a `receipt`, it is a failure to handle that event. */
  #fail(error: unknown, broadcast: Broadcast, receipt?: Receipt): void {
    const { world } = this;
    const { onStreamError } = this.options;
    const counts = receipt && !this.isPassive;
    world.cite('failure-isolation');
    if (counts) {
      receipt.failure = { error };
      broadcast.failures.push(error);
    }
    if (onStreamError)
      world.within(broadcast.context, () =>
        world.trace.told(`${this.name}: onStreamError gets ${show(error)}`),
      );
    else if (counts && broadcast.kept) broadcast.kept.push(error);
    else world.unhandled(error, broadcast);
    if (onStreamError === 'throws') world.unhandled(failure('onStreamError'), broadcast);
  }

  /** With no receipt it is the listener's end, which waits for every call if they are limited. */
  #hasRoomFor(receipt: Receipt | undefined): boolean {
    const { concurrency = Infinity } = this.options;
    const hasRoom = this.running < (receipt || concurrency === Infinity ? concurrency : 1);
    if (!hasRoom) this.world.cite('concurrency');
    return hasRoom;
  }

  #isPaused(): boolean {
    return this.handle.pauses > 0 || this.handle.held.length > 0;
  }

  #mustHold(receipt: Receipt | undefined): boolean {
    return this.#isPaused() || this.waiting.length > 0 || !this.#hasRoomFor(receipt);
  }

  #hold(held: Held): void {
    if (this.#isPaused()) this.handle.held.push(held);
    this.waiting.push(held);
  }

  #drop(dropped: Held[], fate: 'dropped' | 'closed'): void {
    this.handle.held = this.handle.held.filter((held) => !dropped.includes(held));
    this.waiting = this.waiting.filter((held) => !dropped.includes(held));
    for (const { receipt } of dropped) if (receipt) conclude(this.world, receipt, fate);
  }

  #endAfterBacklog(end: () => void): void {
    const run = (): void => {
      this.world.remove(this);
      end();
    };
    this.#hold({ listener: this, run });
    this.world.leave(this);
  }
}

/** Reads the `respond.signal` that came with an event. */
export function lookAtSignal(world: World, { member, broadcast: { asker } }: Receipt): string {
  const state = !asker || member.isPassive ? 'missing' : asker.hasGone ? 'aborted' : 'live';
  if (state === 'aborted') world.cite('asker-has-gone');
  world.trace.read('respond.signal', state);
  return state;
}

export function resume(world: World, handle: Handle): void {
  if (handle.pauses === 0 || --handle.pauses > 0) return;
  if (handle.held.length > 0 && !world.catchUps.has(handle)) world.catchUps.set(handle, world.nextDepth());
}

export function catchUp(world: World, handle: Handle): void {
  while (handle.pauses === 0 && handle.held.length > 0) {
    const held = handle.held.shift() as Held;
    world.cite('pause-buffers');
    held.listener.advance();
  }
  world.catchUps.delete(handle);
}
