import { Session } from 'node:inspector/promises';
import { afterAll, describe, expect, it } from 'vitest';

// V8 counts the runs of each block of code, XState's included, but only in what it compiles from now on.
const session = new Session();
session.connect();
await session.post('Profiler.enable');
await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
afterAll(() => session.disconnect());

const { createActor, createMachine } = await import('xstate');
const { createBus } = await import('../../src/index.js');
const { circuitBreaker, debounce, expireIdle, retry } = await import('../../src/recipes/index.js');
const { EMPTY, range, settle, throwing } = await import('../harness.js');

/** How many blocks of code have run since the last call. */
async function countBlocks() {
  const { result } = await session.post('Profiler.takePreciseCoverage');
  const blocks = result.flatMap(({ functions }) => functions).flatMap(({ ranges }) => ranges);
  return blocks.reduce((sum, { count }) => sum + count, 0);
}

/** How many times more work each item costs when there are ten times as many. */
async function growthOf(work, most) {
  const costs = [];
  for (const count of [most / 10, most]) {
    await countBlocks();
    await work(count);
    costs.push((await countBlocks()) / count);
  }
  return costs[1] / costs[0];
}

/** XState's simulated clock sorts its timers at each step, which would swamp the count. */
function createClock() {
  const timers = new Set();
  return {
    timers,
    setTimeout: (fire) => (timers.add(fire), fire),
    clearTimeout: (fire) => timers.delete(fire),
  };
}

describe('keys with delays pending', () => {
  it.each([
    ['expireIdle', { key: expireIdle(10) }, (handle) => handle.listen(null).dispose()],
    ['debounce', { key: debounce(10) }, (handle) => handle.listen(() => {}).broadcast(1)],
    [
      'circuitBreaker',
      { key: circuitBreaker({ failures: 1, cooldown: 10 }) },
      (handle) => handle.listen(throwing('failure')).broadcast(1),
    ],
    ['retry', { response: retry({ attempts: 2, delay: 10 }) }, (handle) => handle.request(1).catch(() => {})],
  ])('cost no more each at 10,000 than at 1,000 under %s', async (_name, machines, use) => {
    const growth = await growthOf(async (count) => {
      const clock = createClock();
      const bus = createBus({ clock, machines, maxIdleKeys: Infinity, onUnhandledError() {} });
      for (const index of range(count)) use(bus(`key.${index}`));
      await settle();
      expect(clock.timers.size).toBe(count);
      // Half of the delays run out, and done() cancels the others.
      for (const fire of [...clock.timers].slice(count / 2)) if (clock.timers.delete(fire)) fire();
      await settle();
      await bus().done();
      expect([clock.timers.size, bus.stats()]).toEqual([0, EMPTY]);
    }, 10_000);
    expect(growth).toBeLessThan(1.1);
  });

  it("are counted in a way that notices the scan of XState's own scheduler", async () => {
    const states = { waiting: { after: { 10: 'over' }, on: { end: 'over' } }, over: { type: 'final' } };
    const machine = createMachine({ initial: 'waiting', states });
    const growth = await growthOf((count) => {
      const parent = createActor(createMachine({}), { clock: createClock() }).start();
      const children = range(count).map(() => createActor(machine, { parent }).start());
      for (const child of children) child.send({ type: 'end' });
    }, 1000);
    expect(growth).toBeGreaterThan(1.3);
  });
});
