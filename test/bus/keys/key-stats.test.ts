import { describe, expect, it, vi } from 'vitest';
import { partsOf } from '../../../src/bus/parts.js';
import { QuickListenerTypeError } from '../../../src/index.js';
import { holdUntil } from '../../../src/recipes/index.js';
import { EMPTY, setUp, track } from '../../harness.js';

describe('key-stats', () => {
  it('counts what is on a key by name, and makes no key', async () => {
    const { bus } = setUp();
    bus().listen(() => {});
    bus.matching('*').listen(() => {});
    bus(['a', 'b'])
      .listen(() => {}, { maxBacklog: 1, overflow: 'drop-oldest' })
      .pause();
    bus('a').stream();
    track(bus('a').waitForResponse());
    bus('a').broadcast(1).broadcast(2);
    await bus.settled();
    bus('a').broadcast(3);
    bus('c').broadcast(4);
    expect(bus.stats('a')).toEqual({ keys: 1, listeners: 2, waits: 1, queued: 1, backlog: 3, dropped: 1 });
    expect([bus.stats('c'), bus.stats('d'), bus.keys()]).toEqual([
      { ...EMPTY, queued: 1 },
      EMPTY,
      ['a', 'b'],
    ]);
  });

  it("counts what the key's chart holds and drops, for its current life", async () => {
    const { bus } = setUp({ machines: { key: holdUntil('ready') }, maxBacklog: 2 });
    const handle = bus('a')
      .listen(() => {})
      .broadcast(1)
      .broadcast(2)
      .broadcast(3);
    await bus.settled();
    expect(bus.stats('a')).toMatchObject({ backlog: 2, dropped: 1 });
    await handle.done();
    expect([bus.stats('a'), bus.stats().dropped]).toEqual([EMPTY, 1]);
  });

  it.each([[1], [['a']], [{ key: 'a' }]])('refuses stats(%o)', (key) => {
    expect(() => setUp().bus.stats(key)).toThrow(QuickListenerTypeError);
  });

  it('counts no done() as queued, and no wait as a listener', () => {
    const { bus } = setUp();
    track(bus('a').listen(null).waitForNewData());
    void bus('a').broadcast().done();
    expect(bus.stats('a')).toMatchObject({ queued: 1, listeners: 1, waits: 1 });
  });

  it("counts a drop on those of a listener's keys that the event came on", async () => {
    const { bus } = setUp();
    bus(['a', 'b']).listen(null, { maxBacklog: 0, overflow: 'drop-newest' }).pause();
    bus('a').broadcast();
    await bus().broadcastAndWait();
    expect(['a', 'b'].map((key) => bus.stats(key).dropped)).toEqual([2, 1]);
  });
});

it('counts a key without walking the queue or the waits again', async () => {
  const { bus } = setUp();
  const { queue, counts, receivers } = partsOf(bus, 'test');
  const handle = bus('k')
    .listen(() => {})
    .broadcast();
  expect(bus.stats('k')).toMatchObject({ listeners: 1, queued: 1 });
  const walks = [
    vi.spyOn(queue, 'pending'),
    vi.spyOn(counts.waits, 'toArray'),
    vi.spyOn(receivers.everyone, 'toArray'),
  ];
  const sent = handle
    .pause()
    .listen(() => {})
    .broadcastAndWait();
  expect(bus.stats('k')).toMatchObject({ listeners: 2, queued: 2, waits: 1, backlog: 0 });
  bus.flush();
  expect(bus.stats('k')).toMatchObject({ listeners: 2, queued: 0, waits: 1, backlog: 3 });
  handle.dispose();
  await sent;
  expect(bus.stats('k')).toMatchObject({ listeners: 0, queued: 0, waits: 0, backlog: 0 });
  expect(walks.flatMap(({ mock }) => mock.calls)).toEqual([]);
});
