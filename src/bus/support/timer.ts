/**
 * Where a bus gets its timers. XState's `SimulatedClock` fits.
 * @example createBus({ clock: new SimulatedClock() });
 */
export interface Clock {
  setTimeout(callback: () => void, milliseconds: number): unknown;
  clearTimeout(id: never): void;
  now?(): number;
}

// The globals are looked up at each call, so that fake timers installed later apply.
export const systemClock: Clock = {
  setTimeout: (callback, milliseconds) => setTimeout(callback, milliseconds),
  clearTimeout: (id) => clearTimeout(id),
  now: () => performance.now(),
};

/** Above this, a platform's timer fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;
/** Node's timers can fire this much early. A larger gap means that `now` does not follow the timers. */
const TIMER_ROUNDING = 2;
const FLOAT_ERROR = 1e-3;

type Switches = Partial<Record<string, (id?: unknown) => void>>;

/** Calls `fire` after a delay of any length, never early. */
export class Timer {
  #pending: { id: unknown } | undefined;
  #keepsAlive = true;

  constructor(
    private readonly clock: Clock,
    milliseconds: number,
    private readonly fire: () => void,
  ) {
    if (milliseconds < Infinity) this.#arm(milliseconds);
  }

  cancel(): void {
    // Clearing a timer that has fired would make `SimulatedClock` recurse once for each due timer.
    if (this.#pending) this.clock.clearTimeout(this.#pending.id as never);
    this.#pending = undefined;
  }

  restart(milliseconds: number): void {
    if (!this.#pending) return;
    this.cancel();
    this.#arm(Math.max(0, milliseconds));
  }

  /** Sets whether it keeps the process running, as it does at first. */
  keepAlive(keepsAlive: boolean): void {
    this.#keepsAlive = keepsAlive;
    const id = this.#pending?.id;
    const action = keepsAlive ? 'ref' : 'unref';
    if (typeof id !== 'number') (id as Switches | undefined)?.[action]?.();
    else if (this.clock === systemClock) (globalThis as { Deno?: Switches }).Deno?.[`${action}Timer`]?.(id);
  }

  #arm(left: number): void {
    const { clock } = this;
    const delay = Math.min(left, LONGEST_DELAY);
    const from = clock.now?.() ?? NaN;
    const id = clock.setTimeout(() => {
      this.#pending = undefined;
      const measured = (clock.now?.() ?? NaN) - from;
      const rest = left - (measured > delay - TIMER_ROUNDING ? measured : delay);
      if (rest > FLOAT_ERROR) this.#arm(rest);
      else this.fire();
    }, delay);
    this.#pending = { id };
    if (!this.#keepsAlive) this.keepAlive(false);
  }
}

/** Starts a `Timer`, and returns its cancellation. */
export function startTimer(clock: Clock, milliseconds: number, fire: () => void): () => void {
  const timer = new Timer(clock, milliseconds, fire);
  return () => timer.cancel();
}
