import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { QuickListenerTypeError } from '../../../src/index.js';
import { holdUntil, throttle } from '../../../src/recipes/index.js';
import { collect, deferred, EMPTY, range, settle, setUp } from '../../harness.js';

/** What a late listener is replayed. */
async function replayed(bus, handle, options = {}) {
  const heard = [];
  const controller = new AbortController();
  handle.listen((data) => heard.push(data), { replay: true, signal: controller.signal, ...options });
  await bus.settled();
  controller.abort();
  return heard;
}

describe('retained', () => {
  it('gives any handle the latest data, from its turn on, and makes no key', async () => {
    const { bus, unheard } = setUp();
    bus('a').broadcast('before').retain().broadcast(1).broadcast(2);
    expect(bus('a').latest()).toBeUndefined();
    await bus.settled();
    expect([bus('a').latest(), bus().latest(), bus('b').latest()]).toEqual([2, 2, undefined]);
    expect([bus.keys(), unheard]).toEqual([[], [['before', 'no-listener']]]);
  });

  it('keeps neither errors nor requests', async () => {
    const { bus } = setUp();
    const handle = bus('a')
      .retain(5)
      .listen((_data, respond) => respond());
    handle.broadcast(1).broadcast(new Error('failed'));
    await handle.request(2);
    await handle.requestAll(3);
    expect(await replayed(bus, handle)).toEqual([1]);
  });

  it('replays the last few, asynchronously, with no gap or repeat before the live ones', async () => {
    const { bus, log } = setUp();
    const handle = bus('a').retain(3).broadcast(1).broadcast(2).broadcast(3);
    await bus.settled();
    handle
      .broadcast(4)
      .listen((data) => log.push(data), { replay: true })
      .broadcast(5);
    expect(log).toEqual([]);
    await bus.settled();
    expect(log).toEqual([2, 3, 4, 5]);
  });

  it('replays to streams and waits that ask, and to nobody else', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').retain(2);
    await handle.broadcast(1).broadcastAndWait(2);
    handle.listen(note('live'));
    const reads = [collect(handle.stream({ replay: true })), collect(handle.events({ replay: true }))];
    const waits = [handle.waitForNewData({ replay: true }), handle.waitForNewData()];
    await handle.broadcast(3).done();
    expect(await reads[0]).toEqual([1, 2, 3]);
    expect((await reads[1]).map(({ id }) => id)).toEqual([1, 2, 3, 4]);
    expect([await Promise.all(waits), log]).toEqual([[1, 3], ['live:3']]);
  });

  it("counts for each key, and replays several in the bus's order, each event once", async () => {
    const { bus } = setUp();
    bus.matching('room.*').retain(2);
    bus('room.a').broadcast(1).broadcast(2);
    bus('room.b').broadcast(3);
    bus('hall').broadcast(4);
    bus(['room.a', 'room.b']).broadcast(5);
    expect(await replayed(bus, bus(['room.b', 'room.a']))).toEqual([2, 3, 5]);
    expect(await replayed(bus, bus.matching('*.b'))).toEqual([3, 5]);
    expect(await replayed(bus, bus())).toEqual([2, 3, 5]);
  });

  it('keeps the largest count that is still asked of a key', async () => {
    const { bus } = setUp();
    const [many, few] = [bus('a').retain(4), bus('a').retain(1)];
    for (const data of range(5)) few.broadcast(data);
    expect(await replayed(bus, bus('a'))).toEqual([1, 2, 3, 4]);
    many.retain(2);
    expect(await replayed(bus, bus('a'))).toEqual([3, 4]);
    many.dispose();
    expect(await replayed(bus, bus('a'))).toEqual([4]);
    few.dispose();
    expect(few.latest()).toBeUndefined();
  });

  it('is cleared by done(), after which only a pattern goes on retaining', async () => {
    const { bus } = setUp();
    bus('a').retain();
    bus.matching('b').retain();
    const both = bus(['a', 'b']);
    await both.broadcast(1).done();
    expect(both.latest()).toBeUndefined();
    await both.broadcastAndWait(2);
    expect([bus('a').latest(), bus('b').latest()]).toEqual([undefined, 2]);
    await bus().done();
    await both.broadcastAndWait(3);
    expect([both.latest(), bus.stats()]).toEqual([undefined, EMPTY]);
  });

  it('is not ended by a done() that was called before it', async () => {
    const { bus } = setUp();
    const handle = bus('a').retain().broadcast(1);
    void handle.done();
    handle.retain().broadcast(2);
    expect(await replayed(bus, handle)).toEqual([2]);
  });

  it('replays through checks, once, a pause and concurrency', async () => {
    const { bus, log } = setUp();
    bus('a').retain(3).broadcast(1).broadcast(2).broadcast(3);
    expect(await replayed(bus, bus('a'), { once: true, where: (data) => data > 1 })).toEqual([2]);
    const gate = deferred();
    const slow = bus('a')
      .pause()
      .listen((data) => log.push(data) && gate.promise, { replay: true, concurrency: 1 });
    await bus.settled();
    expect(log).toEqual([]);
    slow.resume();
    await settle();
    expect(log).toEqual([1]);
    gate.resolve();
    await bus.settled();
    expect(log).toEqual([1, 2, 3]);
  });

  it('replays in the context of the call that asked', async () => {
    const { bus, log } = setUp();
    const user = new AsyncLocalStorage();
    user.run('alice', () => bus('a').retain().broadcast(1));
    user.run('bob', () => bus('a').listen(() => log.push(user.getStore()), { replay: true }));
    await bus.settled();
    expect(log).toEqual(['bob']);
  });

  it('keeps what a chart delivers, and not what it refuses', async () => {
    const { bus } = setUp({ machines: { key: throttle(10) } });
    await bus('a')
      .retain()
      .listen(() => {})
      .broadcast(1)
      .broadcastAndWait(2);
    expect(bus('a').latest()).toBe(1);
  });

  it('gives a listener that joins as a chart lets go each event once, in order', async () => {
    const { bus } = setUp({ machines: { key: holdUntil('ready') } });
    const handle = bus('a')
      .retain(5)
      .listen(() => {})
      .broadcast(1)
      .broadcast(2);
    await bus.settled();
    expect(handle.latest()).toBeUndefined();
    bus.send('a', 'ready');
    expect(await replayed(bus, handle)).toEqual([1, 2]);
  });

  it('keeps at most maxBacklog events for a key, and as many keys for a pattern', async () => {
    const { bus } = setUp({ maxBacklog: 3 });
    bus('a').retain(100);
    bus.matching('job.*').retain();
    for (const index of range(10)) bus(['a', `job.${index}`]).broadcast(index);
    expect(await replayed(bus, bus('a'))).toEqual([7, 8, 9]);
    expect(await replayed(bus, bus.matching('job.*'))).toEqual([7, 8, 9]);
    expect(bus.stats().dropped).toBe(7);
  });

  it.each([0, -1, 1.5, NaN, '2', null, { count: 2 }])('refuses retain(%o)', (count) => {
    const call = () => setUp().bus('a').retain(count);
    expect(call).toThrow(QuickListenerTypeError);
    expect(call).toThrow(/retain.*whole number/);
  });

  it('refuses a replay that is no flag', () => {
    expect(() =>
      setUp()
        .bus('a')
        .listen(() => {}, { replay: 3 }),
    ).toThrow(/replay/);
  });

  it.each([
    [['a', 'b'], 'second'],
    [['b', 'a'], 'second'],
    [['a', 'c'], 'first'],
  ])('gives the newest of the keys %j as the latest', async (keys, latest) => {
    const { bus } = setUp();
    await bus('a').retain().broadcastAndWait('first');
    await bus('b').retain().broadcastAndWait('second');
    expect(bus(keys).latest()).toBe(latest);
  });

  it('gives a pattern the newest, even if that is on its oldest key', async () => {
    const { bus } = setUp();
    const all = bus.matching('*').retain();
    for (const key of ['a', 'b', 'a']) await bus(key).broadcastAndWait(key);
    expect(all.latest()).toBe('a');
  });

  it('does not call what it keeps unheard', async () => {
    const { bus, unheard } = setUp();
    await bus('a').retain().broadcastAndWait(1);
    expect(unheard).toEqual([]);
  });

  it('forgets a key that nobody retains any more', async () => {
    const { bus } = setUp();
    const handle = bus('a').retain();
    await handle.broadcastAndWait(1);
    handle.dispose();
    bus.matching('*').retain();
    await bus().broadcastAndWait('for the keys that are retained');
    expect(bus('a').latest()).toBeUndefined();
  });
});
