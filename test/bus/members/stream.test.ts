import { getEventListeners } from 'node:events';
import { describe, expect, it } from 'vitest';
import { QuickListenerTimeoutError } from '../../../src/index.js';
import { collect, deferred, EMPTY, range, settle, setUp, track } from '../../harness.js';

const END = { done: true, value: undefined };
const item = (value) => ({ done: false, value });

describe('iteration', () => {
  it('serves three next() calls made before any event, in order', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream();
    const reads = Promise.all([stream.next(), stream.next(), stream.next()]);
    await bus('a').broadcast(1).broadcast(2).done();
    expect(await reads).toEqual([item(1), item(2), END]);
  });

  it('loses neither of two broadcasts between reads, and ends after its backlog', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream();
    bus('a').broadcast(1);
    expect(await stream.next()).toEqual(item(1));
    await bus('a').broadcast(2).broadcast(3).done();
    expect([await collect(stream), await stream.next(), bus.stats()]).toEqual([[2, 3], END, EMPTY]);
  });

  it('yields a promise as it is', async () => {
    const { bus } = setUp();
    const { promise } = deferred();
    const stream = bus('a').stream();
    await bus('a').broadcast(promise).done();
    expect((await collect(stream))[0]).toBe(promise);
  });

  it('throws an error after the data before it, once, and ends', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream();
    await bus('a').broadcast(1).broadcast(new Error('x')).broadcastAndWait(2);
    expect([await stream.next(), bus.state('a')]).toEqual([item(1), 'idle']);
    await expect(stream.next()).rejects.toThrow('x');
    expect(await stream.next()).toEqual(END);
  });

  it('yields errors and done from events(), even when full', async () => {
    const { bus } = setUp();
    const events = bus('a').events({ maxBacklog: 2 });
    await bus('a').broadcast(new Error('x')).broadcast(1).done();
    expect((await collect(events)).map(({ type }) => type)).toEqual(['error', 'data', 'done']);
  });

  it('is released at once by return() while a read is pending', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream();
    const read = stream.next();
    const returned = stream.return();
    expect(bus.state('a')).toBe('idle');
    expect([await read, await returned]).toEqual([END, END]);
  });

  it('is released by break and by await using, with its backlog', async () => {
    const { bus } = setUp();
    setImmediate(() => bus('a').broadcast(1).broadcast(2));
    {
      await using _unread = bus('a').stream();
      for await (const data of bus('a')) if (data === 1) break;
    }
    expect(bus.stats()).toEqual({ ...EMPTY, keys: 1 });
  });

  it('yields nothing more after its own filter ends it', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream({ where: () => Boolean(stream.return()) });
    await bus('a').broadcastAndWait(1);
    expect(await stream.next()).toEqual(END);
  });

  it('throws the reason of an abort, in place of its backlog', async () => {
    const { bus } = setUp();
    const controller = new AbortController();
    const stream = bus('a').stream({ signal: controller.signal });
    await bus('a').broadcast(1).done();
    controller.abort('reason');
    await expect(stream.next()).rejects.toBe('reason');
    await expect(bus('b').stream({ signal: controller.signal }).next()).rejects.toBe('reason');
    expect([bus.stats(), getEventListeners(controller.signal, 'abort')]).toEqual([EMPTY, []]);
  });

  it('gives a backlog of 100,000 whole and in order', async () => {
    const { bus, log } = setUp();
    const handle = bus('a')
      .listen((data) => void log.push(data))
      .pause();
    const [stream, numbers] = [handle.stream(), range(100_000)];
    for (const number of numbers) handle.broadcast(number);
    await handle.done();
    handle.resume();
    expect((await collect(stream)).join()).toBe(numbers.join());
    expect(log.join()).toBe(numbers.join());
  });
});

describe('stream-timeout', () => {
  it('times each read from its call, and ends the stream at the first that waits too long', async () => {
    const { bus, clock } = setUp();
    const stream = bus('a').stream({ timeout: 10 });
    await bus('a').broadcastAndWait(1);
    expect(await stream.next()).toEqual(item(1));
    clock.increment(1000);
    const second = stream.next();
    clock.increment(9);
    bus('a').broadcast(2);
    expect(await second).toEqual(item(2));
    const reads = [stream.next(), stream.next()].map(track);
    clock.increment(9);
    await settle();
    expect(reads[0].status).toBe('pending');
    clock.increment(1);
    await settle();
    expect([reads[0].value, reads[1].value, bus.state('a')]).toEqual([
      expect.any(QuickListenerTimeoutError),
      END,
      'idle',
    ]);
    expect(reads[0].value.message).toMatch(/key "a" got nothing for 10 ms.*raise timeout/);
  });
});
