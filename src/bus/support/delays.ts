import type { Context } from './async-context.js';
import { LinkedList, type Link } from './linked-list.js';
import { systemClock, Timer, type Clock } from './timer.js';

interface Delay {
  readonly id: unknown;
  /** `NaN` on a clock that cannot tell the time. */
  readonly due: number;
  readonly timer: Timer;
  readonly fire: () => void;
}

/** Only workerd has this global, whatever its compatibility date. */
const isWorkerd = (): boolean => 'WebSocketPair' in globalThis;

/** The pending delays of one chart. With a `background` context, their timers run in it and keep no process alive. */
export class Delays {
  /** Soonest first. */
  readonly #pending = new LinkedList<Delay>();
  readonly #byId = new Map<unknown, Link<Delay>>();
  /** The one timer that keeps the process alive, while `keepAlive` asks for that. */
  #alive: Timer | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly background?: Context,
  ) {}

  get size(): number {
    return this.#pending.size;
  }

  add(id: unknown, milliseconds: number, task: () => void): void {
    const { clock, background } = this;
    const due = (clock.now?.() ?? NaN) + milliseconds;
    const fire = (): void => {
      this.#remove(link);
      task();
    };
    let timer!: Timer;
    const start = (): unknown => (timer = new Timer(clock, milliseconds, fire));
    if (background) {
      background.runInAsyncScope(start);
      timer.keepAlive(false);
    } else start();
    let before = this.#pending.last;
    while (before && (before.item as Delay).due > due) before = before.previous;
    const link = this.#pending.addAfter(before, { id, due, timer, fire });
    this.#byId.set(id, link);
  }

  cancel(id: unknown): void {
    const link = this.#byId.get(id);
    if (link) this.#remove(link);
  }

  cancelAll(): void {
    while (this.#pending.first) this.#remove(this.#pending.first);
  }

  /** Fires those whose time has passed. A platform may drop timers, as workerd does between requests. */
  takeOverdue(): void {
    const pending = this.#pending;
    const now = pending.size > 0 ? (this.clock.now?.() ?? NaN) : NaN;
    for (let delay; (delay = pending.first?.item) && delay.due < now;) delay.fire();
  }

  /** Lets the soonest background timer keep the process alive, or none. Call it again after each change. */
  keepAlive(isNeeded: boolean): void {
    const { clock, background } = this;
    const soonest = isNeeded ? this.#pending.first?.item : undefined;
    if (!background || soonest?.timer === this.#alive) return;
    this.#alive?.keepAlive(false);
    this.#alive = soonest?.timer;
    if (!soonest) return;
    soonest.timer.keepAlive(true);
    // On workerd the timer may have been dropped with the request that set it, so this request sets it again.
    // Elsewhere that would upset fake timers that `performance.now` does not follow, such as those of `node:test`.
    if (clock === systemClock && isWorkerd())
      background.runInAsyncScope(() => soonest.timer.restart(soonest.due - performance.now()));
  }

  #remove(link: Link<Delay>): void {
    const { id, timer } = link.item as Delay;
    timer.cancel();
    if (this.#byId.get(id) === link) this.#byId.delete(id);
    this.#pending.remove(link);
  }
}
