import { systemClock, Timer, type Clock } from './timer.js';

let known: { readonly setTimeout: unknown; readonly realClock: Required<Clock> | undefined } | undefined;

/** A test library's stand-in has another name, has marks of its own, or is neither native code nor Node's function. */
const isReal = (timer: Function): boolean =>
  timer.name === 'setTimeout' &&
  !('clock' in timer || 'mock' in timer) &&
  (Symbol.for('nodejs.util.promisify.custom') in timer || String(timer).includes('[native code]'));

/** A clock that stays on the platform's timers even if they are faked later, or undefined if they are faked now. */
function realClock(): Required<Clock> | undefined {
  if (known?.setTimeout !== globalThis.setTimeout) {
    const { setTimeout, clearTimeout, performance } = globalThis;
    const clock = {
      setTimeout: (callback: () => void, milliseconds: number) => setTimeout(callback, milliseconds),
      clearTimeout: (id: never) => clearTimeout(id),
      now: () => performance.now(),
    };
    known = { setTimeout, realClock: isReal(setTimeout) ? clock : undefined };
  }
  return known.realClock;
}

/**
 * A timeout that counts from now. Most calls are answered within microtasks, so with `mayBeBrief` it gets its timer only
 * at `arm()`. Under fake timers it gets it at once, since a test may move the time with no microtask between.
 */
export class Deadline {
  #timer: Timer | undefined;
  readonly #clock: Required<Clock> | undefined;
  readonly #due: number = 0;

  constructor(
    clock: Clock,
    milliseconds: number,
    private readonly fire: () => void,
    mayBeBrief: boolean,
  ) {
    this.#clock = mayBeBrief && clock === systemClock ? realClock() : undefined;
    if (this.#clock) this.#due = this.#clock.now() + milliseconds;
    else this.#timer = new Timer(clock, milliseconds, fire);
  }

  arm(): void {
    const clock = this.#clock;
    if (clock) this.#timer ??= new Timer(clock, Math.max(0, Math.ceil(this.#due - clock.now())), this.fire);
  }

  cancel(): void {
    this.#timer?.cancel();
  }
}
