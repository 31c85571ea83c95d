// The options that give a recipe another chart.
import fc from 'fast-check';
import { debounce, throttle } from '../../src/recipes/index.js';
import type { Recipe } from './recipe.js';
import { agreesWith, type Key } from './reference.js';

const time = fc.integer({ min: 1, max: 8 });

/** The one broadcast that is kept. */
class Latest {
  #number: number | undefined;

  constructor(private readonly key: Key) {}

  keep(number: number): void {
    this.pass(false);
    this.#number = number;
  }

  /** Delivers or discards it, and tells whether there was one. */
  pass(isWanted: boolean): boolean {
    const number = this.#number;
    this.#number = undefined;
    if (number === undefined) return false;
    if (isWanted) this.key.deliver(number);
    else this.key.discard(number);
    return true;
  }
}

export const trailingThrottle: Recipe<number> = {
  kind: 'key',
  make: (milliseconds) => throttle(milliseconds, { trailing: true }),
  settings: time,
  sample: 4,
  trials: agreesWith((key, milliseconds) => {
    const latest = new Latest(key);
    let passedAt = -Infinity;
    const passIfDue = (): void => {
      if (key.now >= passedAt + milliseconds && latest.pass(true)) passedAt = key.now;
    };
    return {
      onBroadcast(number) {
        latest.keep(number);
        passIfDue();
      },
      onMillisecond: passIfDue,
      onEnd: (isEvicted) => latest.pass(!isEvicted),
    };
  }),
};

export const debounceWithMaxWait: Recipe<{ pause: number; maxWait: number }> = {
  kind: 'key',
  make: ({ pause, maxWait }) => debounce(pause, { maxWait }),
  settings: fc.record({ pause: time, maxWait: time }),
  sample: { pause: 4, maxWait: 7 },
  trials: agreesWith((key, { pause, maxWait }) => {
    const latest = new Latest(key);
    let due: { quiet: number; forced: number } | undefined;
    return {
      onBroadcast(number) {
        latest.keep(number);
        due = { quiet: key.now + pause, forced: due?.forced ?? key.now + maxWait };
      },
      onMillisecond() {
        if (!due || key.now < Math.min(due.quiet, due.forced)) return;
        const wasForced = latest.pass(true) && key.now === due.forced;
        due = wasForced ? { quiet: key.now + pause, forced: key.now + maxWait } : undefined;
      },
      onEnd: (isEvicted) => latest.pass(!isEvicted),
    };
  }),
};
