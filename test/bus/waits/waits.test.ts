import { getEventListeners } from 'node:events';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createBus, QuickListenerTimeoutError } from '../../../src/index.js';
import { deferred, EMPTY, range, registryOf, settle, setUp, throwing, track } from '../../harness.js';

const WAITS = {
  waitForNewData: (handle, options) => handle.waitForNewData(options),
  waitForNewEvent: (handle, options) => handle.waitForNewEvent(options),
  waitForResponse: (handle, options) => handle.waitForResponse(options),
  request: (handle, options) => handle.request(new Error('x'), options),
  broadcastAndWait: (handle, options) => handle.broadcastAndWait(new Error('x'), options),
};

/** A bus on which each kind of wait stays pending. */
function setUpStalled(options) {
  const parts = setUp(options);
  parts.bus('a').listen(null, { onError: () => deferred().promise });
  return parts;
}

afterEach(() => vi.useRealTimers());

describe('next-data', () => {
  it('gives the next data that passes where, and is not settled by an error', async () => {
    const { bus } = setUp();
    bus('a').broadcast(9);
    const wait = bus('a').waitForNewData({ where: (data) => data > 1 });
    bus('a').broadcast(new Error('x')).broadcast(1).broadcast(2).broadcast(3);
    expect(await wait).toBe(2);
  });
});

describe('next-event', () => {
  it('gives data, an error or done, as asked', async () => {
    const { bus } = setUp();
    const waits = [undefined, ['error', 'done'], ['done']].map((events) =>
      bus('a').waitForNewEvent({ events }),
    );
    await bus('a').broadcast(1).broadcast(new Error('x')).done();
    expect(await Promise.all(waits)).toMatchObject([
      { type: 'data', id: 1, data: 1 },
      { type: 'error', id: 2 },
      { type: 'done', id: 3, key: 'a' },
    ]);
  });
});

describe('timeouts-resolve', () => {
  it.each(Object.keys(WAITS))('rejects %s at its deadline, and not before', async (method) => {
    const { bus, clock } = setUpStalled();
    const wait = track(WAITS[method](bus('a'), { timeout: 100 }));
    await settle();
    clock.increment(99);
    await settle();
    expect(wait.status).toBe('pending');
    clock.increment(1);
    await settle();
    expect(wait.value).toBeInstanceOf(QuickListenerTimeoutError);
    expect(wait.value.message).toContain(`${method}() on key "a" timed out after 100 ms. Raise timeout`);
  });

  it.each([
    [() => 'fallback', 'resolved'],
    [() => Promise.resolve('fallback'), 'resolved'],
    [throwing('fallback'), 'rejected'],
  ])('settles as onTimeout does', async (onTimeout, status) => {
    const { bus, clock } = setUp();
    const wait = track(bus('a').waitForNewData({ timeout: 0, onTimeout }));
    clock.increment(0);
    await settle();
    expect(wait).toEqual({ status, value: 'fallback' });
  });

  it('sets no timer without a deadline', () => {
    vi.useFakeTimers();
    const bus = createBus();
    void bus('a').waitForNewData();
    void bus('a').waitForNewData({ timeout: Infinity });
    expect([bus.stats().waits, vi.getTimerCount()]).toEqual([2, 0]);
  });

  it.each([100, 2 ** 31, 2 ** 33 + 5])('keeps a deadline of %i ms under fake timers', async (timeout) => {
    const bus = createBus();
    vi.useFakeTimers();
    const wait = track(bus('a').waitForNewData({ timeout }));
    await vi.advanceTimersByTimeAsync(timeout - 1);
    expect(wait.status).toBe('pending');
    await vi.advanceTimersByTimeAsync(1);
    expect(wait.status).toBe('rejected');
  });

  it('keeps a deadline when only the timers are fake', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const wait = track(createBus()('a').waitForNewData({ timeout: 5000 }));
    await vi.advanceTimersByTimeAsync(5000);
    expect(wait.status).toBe('rejected');
  });

  it('keeps a long deadline when a simulated clock jumps', async () => {
    const { bus, clock } = setUp();
    const wait = track(bus('a').waitForNewData({ timeout: 2 ** 33 }));
    clock.increment(2 ** 33);
    await settle();
    expect(wait.status).toBe('rejected');
  });

  it("waits out the rest when the platform's timer fires early", async () => {
    const timers = [];
    let now = 50;
    const clock = {
      now: () => now,
      setTimeout: (fire, delay) => timers.push({ fire, delay }),
      clearTimeout() {},
    };
    const wait = track(createBus({ clock })('a').waitForNewData({ timeout: 10 }));
    now = 59.25;
    timers[0].fire();
    await settle();
    expect([wait.status, timers[1].delay]).toEqual(['pending', 0.75]);
    now = 60;
    timers[1].fire();
    await settle();
    expect(wait.status).toBe('rejected');
  });

  it("measures the platform's timer by performance.now", async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const now = vi.spyOn(performance, 'now').mockReturnValue(0);
    const wait = track(createBus()('a').waitForNewData({ timeout: 10 }));
    now.mockReturnValue(9);
    await vi.advanceTimersByTimeAsync(10);
    now.mockRestore();
    expect([wait.status, vi.getTimerCount()]).toEqual(['pending', 1]);
  });

  it('works on a clock that cannot tell the time', async () => {
    const clock = { setTimeout: (fire) => setImmediate(() => fire()), clearTimeout: clearImmediate };
    await expect(createBus({ clock })('a').waitForNewData({ timeout: 10 })).rejects.toThrow(
      QuickListenerTimeoutError,
    );
  });

  it('times out thousands of waits in one step of a simulated clock', () => {
    const { bus, clock } = setUp();
    for (const timeout of range(5000)) void bus('a').waitForNewData({ timeout, onTimeout() {} });
    clock.increment(5000);
    expect(bus.stats().waits).toBe(0);
  });
});

describe('abort', () => {
  it.each(Object.keys(WAITS))('rejects %s with the reason', async (method) => {
    const { bus } = setUpStalled();
    const controller = new AbortController();
    const wait = WAITS[method](bus('a'), { signal: controller.signal });
    controller.abort('reason');
    await expect(wait).rejects.toBe('reason');
  });

  it.each(Object.keys(WAITS))('starts nothing for %s when aborted beforehand', async (method) => {
    const { bus } = setUp();
    const wait = WAITS[method](bus('a'), { signal: AbortSignal.abort('reason') });
    expect(bus.stats()).toEqual(EMPTY);
    await expect(wait).rejects.toBe('reason');
  });

  it('removes a listener, without onDone', async () => {
    const { bus, log, note } = setUp();
    const controller = new AbortController();
    bus('never').listen(note('never'), { signal: AbortSignal.abort() });
    bus('a')
      .listen(note('a'), { signal: controller.signal, onDone: note('done') })
      .broadcast(1);
    controller.abort();
    expect([bus.keys(), bus.state('a')]).toEqual([['a'], 'idle']);
    await bus().done();
    expect(log).toEqual([]);
  });

  it('ends members that end each other', async () => {
    const { bus } = setUp();
    const controller = new AbortController();
    const { signal } = controller;
    const first = bus('a').listen(null, { signal });
    const source = { [Symbol.iterator]: () => ({ next: () => ({}), return: () => first.dispose() }) };
    const feed = bus('a').addStream(source, { signal });
    controller.abort('reason');
    await expect(feed).rejects.toBe('reason');
    expect(bus.stats().listeners).toBe(0);
  });

  it('puts one listener on a signal however many share it', () => {
    const { bus } = setUp();
    const controller = new AbortController();
    const handles = range(20).map(() => bus('a').listen(null, { signal: controller.signal }));
    handles[0].dispose();
    expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
    controller.abort();
    expect([bus.stats().listeners, getEventListeners(controller.signal, 'abort')]).toEqual([0, []]);
  });
});

describe('settle-once', () => {
  it.each([
    ['data', ({ bus }) => bus('a').broadcast(1)],
    ['a timeout', () => vi.advanceTimersByTime(10)],
    ['an abort', ({ controller }) => controller.abort()],
    ['dispose', ({ handle }) => handle.dispose()],
    ['done', ({ bus }) => bus('a').done()],
  ])('leaves no timer, abort listener or actor after %s', async (_name, end) => {
    vi.useFakeTimers();
    const bus = createBus({ maxIdleKeys: 0 });
    const [handle, controller] = [bus('a'), new AbortController()];
    const wait = handle.waitForNewData({ timeout: 10, signal: controller.signal });
    expect([vi.getTimerCount(), registryOf(bus).children.size]).toEqual([1, 2]);
    void end({ bus, handle, controller });
    await Promise.allSettled([wait]);
    expect([vi.getTimerCount(), registryOf(bus).children.size]).toEqual([0, 0]);
    expect([getEventListeners(controller.signal, 'abort'), bus.stats()]).toEqual([[], EMPTY]);
  });

  it.each(Object.keys(WAITS))('rejects %s for bad input, and does not throw', async (method) => {
    await expect(WAITS[method](setUp().bus('a'), { timeout: -1 })).rejects.toThrow('timeout must be');
  });
});
