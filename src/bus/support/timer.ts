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

/** Calls `fire` after a delay of any length, never early. Returns its cancellation. */
export function startTimer(clock: Clock, milliseconds: number, fire: () => void): () => void {
  let pending: { id: unknown } | undefined;
  const arm = (left: number): void => {
    const delay = Math.min(left, LONGEST_DELAY);
    const from = clock.now?.() ?? NaN;
    const id = clock.setTimeout(() => {
      pending = undefined;
      const measured = (clock.now?.() ?? NaN) - from;
      const rest = left - (measured > delay - TIMER_ROUNDING ? measured : delay);
      if (rest > FLOAT_ERROR) arm(rest);
      else fire();
    }, delay);
    pending = { id };
  };
  if (milliseconds < Infinity) arm(milliseconds);
  return () => {
    // Clearing a timer that has fired would make `SimulatedClock` recurse once for each due timer.
    if (pending) clock.clearTimeout(pending.id as never);
    pending = undefined;
  };
}
