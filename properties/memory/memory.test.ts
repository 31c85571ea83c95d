import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createBus } from '../../src/index.js';
import { isLongRun, seed } from '../effort.js';
import { overriding } from '../guarantees/recorded-handle.js';
import { anyUsage, findLeak } from './growth.js';

const seeds = Array.from({ length: isLongRun ? 20 : 1 }, (_, index) => seed + index);

describe('nothing-lingers', () => {
  it.each(seeds)('whatever one thing a generated program keeps, from seed %i', async (from) => {
    const usages = fc.sample(fc.noBias(anyUsage), { seed: from, numRuns: 24 });
    expect(await findLeak(createBus, usages)).toBeUndefined();
  });
});

it('finds a bus on which each event keeps the next alive', async () => {
  const chaining = (options) => {
    const bus = createBus(options);
    let last = {};
    const chained = (key) => {
      const handle = bus(key);
      const listen = (onData, given) =>
        handle.listen((data, respond, event) => onData(data, respond, (last = last.next = event)), given);
      return overriding(handle, { listen, dispose: handle.dispose, broadcast: handle.broadcast });
    };
    return Object.assign(chained, bus);
  };
  const calls = [
    { op: 'listen', on: 'a' },
    { op: 'broadcast', on: 'a' },
  ];
  expect(await findLeak(chaining, [{ calls, keeps: 'event', nth: 0 }])).toMatch(/while one event is kept/);
});
