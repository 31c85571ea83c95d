import { afterEach, expect, it, vi } from 'vitest';
import { createBus } from '../../../src/index.js';
import { holdUntil, rateLimit } from '../../../src/recipes/index.js';
import { range, track } from '../../harness.js';
import { setUpPolicies } from './scene.js';

afterEach(() => vi.useRealTimers());

it('a rate limit keeps time under fake timers that leave performance.now alone', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date'], now: 0 });
  const times = [];
  const handle = createBus({ policies: { a: [rateLimit({ count: 2, per: 60_000 })] } })('a');
  handle.listen(() => times.push(Date.now() / 1000));
  for (const data of range(6)) {
    handle.broadcast(data);
    await vi.advanceTimersByTimeAsync(5000);
  }
  await vi.advanceTimersByTimeAsync(300_000);
  expect(times).toEqual([0, 5, 60, 65, 120, 125]);
});

it('the timeout of a broadcastAndWait names the policy that was holding it', async () => {
  const { handle, pass } = setUpPolicies([holdUntil('go')]);
  const wait = track(handle.broadcastAndWait(1, { timeout: 3 }));
  await pass(3);
  expect(wait.value.message).toContain('The policy "holdUntil" was still holding it');
});

it('the timeout of a shutdown blames no callback for what a policy holds', async () => {
  const { bus, handle, pass } = setUpPolicies([rateLimit({ count: 1, per: 100 })]);
  range(2).forEach(handle.listen(() => {}).broadcast);
  const shutdown = track(bus.shutdown({ timeout: 3 }));
  await pass(3);
  expect(shutdown.value.message).toContain('Broadcasts were still held on key "api.a"');
});
