import { systemClock, Timer, type Clock } from './timer.js';

/** The platform's timers as they were when this module was loaded. */
const atLoad = /* @__PURE__ */ (() => {
  const { setTimeout, clearTimeout, performance } = globalThis;
  const clock = {
    setTimeout: (callback: () => void, milliseconds: number) => setTimeout(callback, milliseconds),
    clearTimeout: (id: never) => clearTimeout(id),
    now: () => performance.now(),
  };
  // Sinon, Jest, Vitest and node:test each leave one of these marks.
  const isFake = setTimeout?.name !== 'setTimeout' || 'clock' in setTimeout || 'mock' in setTimeout;
  return { clock, realSetTimeout: isFake ? undefined : setTimeout };
})();

/**
 * A timeout that counts from now. Most calls are answered within microtasks, so with `mayBeBrief` it gets its timer only
 * at `arm()`. Under fake timers it gets it at once, since a test may move the time with no microtask between.
 */
export class Deadline {
  #timer: Timer | undefined;
  readonly #due: number = 0;

  constructor(
    clock: Clock,
    milliseconds: number,
    private readonly fire: () => void,
    mayBeBrief: boolean,
  ) {
    if (mayBeBrief && clock === systemClock && setTimeout === atLoad.realSetTimeout)
      this.#due = atLoad.clock.now() + milliseconds;
    else this.#timer = new Timer(clock, milliseconds, fire);
  }

  arm(): void {
    const { clock } = atLoad;
    this.#timer ??= new Timer(clock, Math.max(0, Math.ceil(this.#due - clock.now())), this.fire);
  }

  cancel(): void {
    this.#timer?.cancel();
  }
}
