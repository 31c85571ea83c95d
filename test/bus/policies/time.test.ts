import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { createBus } from '../../../src/index.js';
import { circuitBreaker, debounce, rateLimit, throttle } from '../../../src/recipes/index.js';
import { range, settle, setUp, throwing } from '../../harness.js';

/** A clock that tells the time and loses every timer. */
const forgetful = () => ({
  time: 0,
  setTimeout() {},
  clearTimeout() {},
  now() {
    return this.time;
  },
});

describe('overdue-delays', () => {
  const breaker = circuitBreaker({ failures: 1, cooldown: 100 });

  it.each([
    ['policies', { policies: { a: [breaker] } }],
    ['machines', { machines: { key: breaker } }],
  ])('let a breaker in %s close though its timer never fired', async (_name, options) => {
    const clock = forgetful();
    const handle = setUp({ ...options, clock }).bus('a');
    handle.listen((data, respond) => (data ? respond(data) : throwing('down')()));
    await expect(handle.request()).rejects.toBe('down');
    clock.time = 99;
    await expect(handle.request('early')).rejects.toThrow('"open"');
    clock.time = 101;
    expect(await handle.request('up')).toBe('up');
  });

  it('release what is held ahead of the broadcast that finds them', async () => {
    const clock = forgetful();
    const { bus, log, note } = setUp({ policies: { a: [rateLimit({ count: 2, per: 10 })] }, clock });
    range(3).forEach(bus('a').listen(note('got')).broadcast);
    await settle();
    clock.time = 11;
    await bus('a').broadcastAndWait(3);
    expect([log, bus.policies('a')[0].state]).toEqual([['got:0', 'got:1', 'got:2', 'got:3'], 'limited']);
    clock.time = 22;
    expect(bus.policies('a')[0].state).toBe('ready');
  });
});

describe("a policy's timers", () => {
  function setUpTimers(policy, onTimer = () => {}) {
    const timers = new Set();
    const clock = {
      setTimeout(callback, delay) {
        onTimer();
        const timer = setTimeout(() => callback(), delay);
        timers.add(timer);
        return timer;
      },
      clearTimeout: (timer) => timers.delete(timer) && clearTimeout(timer),
    };
    const handle = createBus({ policies: { a: [policy] }, clock })('a').listen(() => {});
    return { handle, keepingAlive: () => [...timers].filter((timer) => timer.hasRef()).length };
  }

  it.each([
    ['throttle', throttle(60_000, { trailing: true })],
    ['rateLimit', rateLimit({ count: 1, per: 60_000 })],
  ])('of %s keep the process alive only while it holds something', async (_name, policy) => {
    const { handle, keepingAlive } = setUpTimers(policy);
    const controller = new AbortController();
    await handle.broadcastAndWait();
    expect(keepingAlive()).toBe(0);
    const held = handle.request(1, { signal: controller.signal }).catch(() => {});
    await settle();
    expect(keepingAlive()).toBe(1);
    controller.abort();
    await held;
    expect(keepingAlive()).toBe(0);
    await handle.done();
  });

  it("are in no caller's async context, while the listener is in its sender's", async () => {
    const user = new AsyncLocalStorage();
    const seen = [];
    const { handle } = setUpTimers(debounce(1), () => seen.push(user.getStore()));
    handle.listen(() => seen.push(user.getStore()));
    await user.run('alice', () => handle.broadcastAndWait());
    expect([seen.at(-1), seen.slice(0, -1).filter(Boolean), seen.length > 1]).toEqual(['alice', [], true]);
  });
});
