import { callsAtStart, REPEATS, type WhileActive } from '../programs/calls.js';
import { covers } from './addresses.js';
import type { Context, Event, Handle, Member, World } from './world.js';

/** One call of `whileActive`. */
export class Watcher implements Member {
  readonly kind = 'watcher';
  readonly context: Context;
  /** The id of the last event before it. */
  readonly after: number;
  readonly started = new Set<string>();
  readonly #starting = new Set<string>();
  lives = [];
  runs = 0;

  constructor(
    readonly world: World,
    readonly handle: Handle,
    readonly options: WhileActive,
    readonly name = world.trace.name('watcher'),
  ) {
    this.context = world.context;
    this.after = world.lastEventId;
    world.owned.add(this);
    for (const key of handle.keys ?? world.keys.names()) this.lookAt(key);
  }

  lookAt(key: string): void {
    const { world, started } = this;
    const isActive =
      world.owned.has(this) && covers(this.handle, key) && !!world.keys.open(key)?.members.size;
    if (isActive === started.has(key) || this.#starting.has(key)) return;
    started[isActive ? 'add' : 'delete'](key);
    world.cite('while-active');
    world.within(this.context, () =>
      world.trace.called(`${this.name}: ${isActive ? 'start' : 'stop'}`, [key]),
    );
    if (!isActive || this.runs++ >= REPEATS) return;
    // The function that stops it is known only once `start` has returned.
    this.#starting.add(key);
    for (const call of callsAtStart(this.options, key)) world.perform(call);
    this.#starting.delete(key);
    this.lookAt(key);
  }

  afterDone({ keys, id }: Event): void {
    if (keys === null && id > this.after) this.dispose();
  }

  dispose(): void {
    this.world.owned.delete(this);
    for (const key of this.started) this.lookAt(key);
  }

  abort(): void {}
}
