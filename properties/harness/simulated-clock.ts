const MOST_FIRINGS = 5_000;

interface Timer {
  due: number;
  fire: () => void;
}

/** Timers kept firing for longer than a check can follow. `isStuck` tells that time no longer moved. */
export class RestlessTimers extends Error {
  constructor(readonly isStuck: boolean) {
    super(`More than ${MOST_FIRINGS} timers fired in one step.`);
  }
}

/** A clock that moves only when told to. Timers fire by their deadline, then in the order they were set. */
export class SimulatedClock {
  readonly timers = new Set<Timer>();
  #now = 0;

  now(): number {
    return this.#now;
  }

  setTimeout(fire: () => void, milliseconds: number): Timer {
    const timer = { due: this.#now + milliseconds, fire };
    this.timers.add(timer);
    return timer;
  }

  clearTimeout(timer: Timer | undefined): void {
    if (timer) this.timers.delete(timer);
  }

  advance(milliseconds: number): void {
    const end = this.#now + milliseconds;
    let firingsAtThisTime = 0;
    for (let firings = 0; ; firings++) {
      let next: Timer | undefined;
      for (const timer of this.timers) if (timer.due <= end && (!next || timer.due < next.due)) next = timer;
      if (!next) break;
      if (firings === MOST_FIRINGS) throw new RestlessTimers(firingsAtThisTime > MOST_FIRINGS / 2);
      firingsAtThisTime = next.due === this.#now ? firingsAtThisTime + 1 : 0;
      this.#now = next.due;
      this.timers.delete(next);
      next.fire();
    }
    this.#now = end;
  }
}
