import assert from 'node:assert';
import fc from 'fast-check';
import type { Chart } from '../../src/bus/api/bus.js';
import { createBus } from '../../src/index.js';
import * as recipes from '../../src/recipes/index.js';
import { SimulatedClock } from '../harness/simulated-clock.js';
import { settle, trialsOf, type Recipe } from './recipe.js';
import { agreesWith } from './reference.js';

const time = fc.integer({ min: 1, max: 8 });
const count = fc.integer({ min: 1, max: 4 });

export const circuitBreaker: Recipe<{ failures: number; cooldown: number; probeTimeout: number }> = {
  kind: 'key',
  make: recipes.circuitBreaker,
  settings: fc.record({ failures: count, cooldown: time, probeTimeout: time }),
  sample: { failures: 3, cooldown: 3, probeTimeout: 4 },
  trials: agreesWith((key, { failures, cooldown, probeTimeout }) => {
    let inARow = 0;
    let openedAt: number | undefined;
    let probedAt: number | undefined;
    /** The calls whose outcome still says something of the service. */
    const telling = new Set<number>();
    const reset = (opening: number | undefined): void => {
      [openedAt, probedAt, inARow] = [opening, undefined, 0];
      telling.clear();
    };
    return {
      onBroadcast(number) {
        const isRefused = openedAt !== undefined && (key.now < openedAt + cooldown || probedAt !== undefined);
        if (isRefused) return key.discard(number);
        if (!key.deliver(number)) return;
        telling.add(number);
        if (openedAt !== undefined) probedAt = key.now;
      },
      onOutcome(number, fails) {
        if (!telling.has(number)) return;
        inARow = fails ? inARow + 1 : 0;
        if (probedAt !== undefined || inARow === failures) reset(fails ? key.now : undefined);
      },
      onMillisecond() {
        if (probedAt !== undefined && key.now === probedAt + probeTimeout) reset(key.now);
      },
    };
  }),
};

export const throttle: Recipe<number> = {
  kind: 'key',
  make: recipes.throttle,
  settings: time,
  sample: 4,
  trials: agreesWith((key, milliseconds) => {
    let passedAt = -Infinity;
    return {
      onBroadcast(number) {
        if (key.now < passedAt + milliseconds) return key.discard(number);
        passedAt = key.now;
        key.deliver(number);
      },
    };
  }),
};

/** A held request is withdrawn, or another member leaves, just before or just after the delay ends. */
async function survivesLeaving(
  chart: Chart,
  milliseconds: number,
  [isRequest, isLate]: boolean[],
): Promise<void> {
  const clock = new SimulatedClock();
  const bus = createBus({ clock, machines: { key: chart } });
  const heard: unknown[] = [];
  bus('key').listen((data) => void heard.push(data));
  const [asker, bystander] = [bus('key'), bus('key').listen(null)];
  asker.request('first').catch(() => {});
  await settle();
  clock.advance(milliseconds - (isLate ? 0 : 1));
  (isRequest ? asker : bystander).dispose();
  clock.advance(isLate ? 0 : 1);
  await settle();
  bus('key').broadcast('second');
  await settle();
  assert.deepStrictEqual(heard, isRequest ? [] : ['first']);
  clock.advance(milliseconds);
  await settle();
  assert.strictEqual(heard.at(-1), 'second');
}

const debounces = agreesWith<number>((key, milliseconds) => {
  let latest: { number: number; at: number } | undefined;
  const pass = (isWanted: boolean): void => {
    if (latest && isWanted) key.deliver(latest.number);
    else if (latest) key.discard(latest.number);
    latest = undefined;
  };
  return {
    onBroadcast(number) {
      pass(false);
      latest = { number, at: key.now };
    },
    onMillisecond() {
      if (latest && key.now === latest.at + milliseconds) pass(true);
    },
    onEnd: (isEvicted) => pass(!isEvicted),
  };
});

export const debounce: Recipe<number> = {
  kind: 'key',
  make: recipes.debounce,
  settings: time,
  sample: 4,
  trials: fc.oneof(
    { weight: 4, arbitrary: debounces },
    { weight: 1, arbitrary: trialsOf(fc.tuple(fc.boolean(), fc.boolean()), survivesLeaving) },
  ),
};

export const holdUntil: Recipe<'ready'> = {
  kind: 'key',
  make: recipes.holdUntil,
  settings: fc.constant('ready'),
  sample: 'ready',
  trials: agreesWith((key) => {
    let held: number[] | undefined = [];
    return {
      onBroadcast: (number) => (held ? held.push(number) : key.deliver(number)),
      onReady() {
        for (const number of held ?? []) key.deliver(number);
        held = undefined;
      },
      onEnd: () => held?.forEach((number) => key.discard(number)),
    };
  }, 'ready'),
};

export const finishAfter: Recipe<number> = {
  kind: 'key',
  make: recipes.finishAfter,
  settings: count,
  sample: 3,
  trials: agreesWith((key, most) => {
    let [begun, ended] = [0, 0];
    return {
      onBroadcast(number) {
        if (begun === most) key.discard(number);
        else if (key.deliver(number)) begun++;
      },
      onOutcome() {
        if (++ended === most) key.finish();
      },
    };
  }),
};

export const expireIdle: Recipe<number> = {
  kind: 'key',
  make: recipes.expireIdle,
  settings: time,
  sample: 4,
  trials: agreesWith((key, milliseconds) => {
    let idleFor = 0;
    return {
      onBroadcast: (number) => void key.deliver(number),
      onJoin: () => void (idleFor = 0),
      onMillisecond() {
        if (!key.hasListener && ++idleFor === milliseconds) key.finish();
      },
    };
  }),
};

export const bulkhead: Recipe<number> = {
  kind: 'key',
  make: recipes.bulkhead,
  settings: count,
  sample: 2,
  trials: agreesWith((key, most) => {
    const waiting: number[] = [];
    let running = 0;
    const fill = (): void => {
      while (waiting.length > 0 && running < most) if (key.deliver(waiting.shift() as number)) running++;
    };
    return {
      onBroadcast(number) {
        waiting.push(number);
        fill();
      },
      onOutcome() {
        running--;
        fill();
      },
      onEnd: () => waiting.forEach((number) => key.discard(number)),
    };
  }),
};

export const rateLimit: Recipe<recipes.RateLimitOptions> = {
  kind: 'key',
  make: recipes.rateLimit,
  settings: fc.record({ count, per: time }),
  sample: { count: 2, per: 4 },
  trials: agreesWith((key, { count: most, per }) => {
    const waiting: number[] = [];
    const passedAt: number[] = [];
    const fill = (): void => {
      while (waiting.length > 0 && key.now >= (passedAt.at(-most) ?? -Infinity) + per) {
        passedAt.push(key.now);
        key.deliver(waiting.shift() as number);
      }
    };
    return {
      onBroadcast(number) {
        waiting.push(number);
        fill();
      },
      onMillisecond: fill,
      onEnd: () => waiting.forEach((number) => key.discard(number)),
    };
  }),
};
