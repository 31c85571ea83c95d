import { afterEach, describe, expect, it, vi } from 'vitest';
import { createBus, QuickListenerLimitError } from '../../../src/index.js';
import { collect, range, settle, setUp, thrownBy, track } from '../../harness.js';

afterEach(() => vi.restoreAllMocks());

describe('bounded-queue', () => {
  it('refuses past maxQueued, delivers all it accepted, and always accepts done', async () => {
    const { bus, log, note } = setUp({ maxQueued: 2 });
    const handle = bus('a')
      .listen(note('data'), { onDone: note('done') })
      .broadcast(1)
      .broadcast(2);
    const error = thrownBy(() => handle.broadcast(3));
    expect(error).toBeInstanceOf(QuickListenerLimitError);
    expect(error.message).toMatch(/key "a" is refused: 2 broadcasts are undelivered.*raise maxQueued/);
    const refused = [bus('b').request(), bus('b').broadcastAndWait()].map(track);
    const done = handle.done();
    expect(bus.stats()).toMatchObject({ keys: 1, waits: 0, queued: 2 });
    await done;
    expect(log).toEqual(['data:1', 'data:2', 'done']);
    expect(refused.map(({ value }) => value.name)).toEqual([error.name, error.name]);
    expect(bus('a').broadcast().broadcast() && bus.stats().queued).toBe(2);
  });
});

describe('bounded-cascade', () => {
  it('makes a feedback loop an error, at the default limit', async () => {
    const { bus, unhandled } = setUp();
    let heard = 0;
    bus('a')
      .listen(() => bus('a').broadcast(++heard))
      .broadcast();
    await settle();
    expect([heard, unhandled]).toEqual([100_000, [expect.any(QuickListenerLimitError)]]);
    expect(unhandled[0].message).toMatch(/a chain of 100000 broadcasts.*raise maxCascade/);
  });

  it('counts depth, not breadth, and starts again after an await', async () => {
    const { bus, log, unhandled } = setUp({ maxCascade: 2 });
    bus('wide')
      .listen(() => range(10).forEach(() => bus('leaf').broadcast()))
      .broadcast();
    bus('long')
      .listen(async (step) => {
        await Promise.resolve();
        if (step < 10) bus('long').broadcast(step + 1);
        else log.push('end');
      })
      .broadcast(0);
    await settle();
    expect([log, unhandled]).toEqual([['end'], []]);
  });

  it('ends a loop that branches, and logs it once', async () => {
    const error = vi.spyOn(console, 'error').mockImplementation(() => {});
    const bus = createBus({ maxQueued: 1000, maxCascade: 1000 });
    let heard = 0;
    bus('a')
      .listen(() => bus('a').broadcast(++heard).broadcast())
      .broadcast();
    await settle();
    expect(heard).toBeLessThan(5000);
    expect(error.mock.calls).toEqual([[expect.any(QuickListenerLimitError)]]);
  });

  it('follows a loop through pause and resume', async () => {
    const { bus, unhandled } = setUp({ maxCascade: 10 });
    const paused = bus('a')
      .pause()
      .listen(() => paused.pause().broadcast());
    bus('a')
      .listen(() => paused.resume())
      .broadcast();
    await settle();
    expect(unhandled).toEqual([expect.any(QuickListenerLimitError)]);
  });

  it('refuses the broadcast after maxCascade, and says what to do', async () => {
    const { bus, unhandled, log } = setUp({ maxCascade: 3 });
    const handle = bus('a').listen((depth) => log.push(depth) < 9 && handle.broadcast(depth + 1));
    handle.broadcast(1);
    await settle();
    expect(log).toEqual([1, 2, 3]);
    expect(unhandled[0].message).toContain(
      'a chain of 3 broadcasts. Break the feedback loop, or raise maxCascade',
    );
  });
});

describe('bounded-backlog', () => {
  it.each([
    ['drop-oldest', 2, [3, 4]],
    ['drop-newest', 2, [0, 1]],
    ['drop-oldest', 0, []],
  ])('with %s and room for %i keeps %j, and counts the rest', async (overflow, maxBacklog, kept) => {
    const { bus, log } = setUp();
    const handle = bus('a')
      .listen((data) => void log.push(data), { maxBacklog, overflow })
      .pause();
    const stream = handle.stream({ maxBacklog, overflow });
    await bus('a').addStream(range(5));
    expect(bus.stats()).toMatchObject({ backlog: 2 * kept.length, dropped: 2 * (5 - kept.length) });
    await handle.resume().done();
    expect([log, await collect(stream)]).toEqual([kept, kept]);
  });

  it('by default gives a paused listener its backlog, then the error, and removes it', async () => {
    const { bus, log, note } = setUp({ maxBacklog: 2 });
    const onStreamError = (error) => log.push(error);
    const handle = bus('a')
      .listen(note('data'), { onStreamError, onDone: note('done') })
      .pause();
    await bus('a').addStream(range(5));
    expect([log, bus.state('a')]).toEqual([[], 'idle']);
    await handle.resume().broadcast(9).done();
    expect(log).toEqual(['data:0', 'data:1', expect.any(QuickListenerLimitError)]);
    expect(log[2].message).toMatch(/key "a" fell over 2 events behind.*raise maxBacklog/);
  });

  it('by default gives a stream its backlog, then the error', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream({ maxBacklog: 1 });
    await bus('a').addStream(range(5));
    expect(await stream.next()).toEqual({ done: false, value: 0 });
    await expect(stream.next()).rejects.toThrow(QuickListenerLimitError);
    expect([await collect(stream), bus.stats().listeners]).toEqual([[], 0]);
  });

  it('needs no room for an event that a read is waiting for', async () => {
    const { bus } = setUp();
    const read = bus('a').stream({ maxBacklog: 0 }).next();
    bus('a').broadcast(1);
    expect(await read).toEqual({ done: false, value: 1 });
  });

  it('releases a broadcastAndWait whose event was dropped', async () => {
    const { bus } = setUp();
    bus('a')
      .listen(() => {}, { maxBacklog: 1, overflow: 'drop-oldest' })
      .pause();
    const exits = [bus('a').broadcastAndWait(1), bus('a').broadcastAndWait(2)].map(track);
    await settle();
    expect(exits.map(({ status }) => status)).toEqual(['resolved', 'pending']);
  });
});

describe('bounded-idle-keys', () => {
  it('finishes the longest-idle key, silently', async () => {
    const { bus } = setUp({ maxIdleKeys: 2 });
    const onlooker = track(bus().waitForNewEvent());
    bus('active').listen(null);
    for (const key of ['a', 'b', 'a', 'c']) bus(key).listen(null).dispose();
    await settle();
    expect([bus.keys(), onlooker.status]).toEqual([['active', 'a', 'c'], 'pending']);
  });

  it('keeps 1,000 by default, applies a lower limit at once, and returns to the default for undefined', () => {
    const { bus } = setUp();
    const useKeys = () => range(1001).forEach((key) => bus(String(key)).listen(null).dispose());
    useKeys();
    expect(bus.stats().keys).toBe(1000);
    bus.configure({ maxIdleKeys: 1 });
    bus.configure({ maxQueued: 1 });
    expect(bus.keys()).toEqual(['1000']);
    bus.configure({ maxIdleKeys: undefined });
    useKeys();
    expect(bus.stats().keys).toBe(1000);
    bus.configure({ maxIdleKeys: Infinity });
    useKeys();
    expect(bus.stats().keys).toBe(1001);
  });
});
