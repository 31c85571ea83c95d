import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { QuickListenerClosedError, QuickListenerNoListenerError } from '../../../src/index.js';
import { EMPTY, range, settle, setUp, track } from '../../harness.js';
import { edit } from './edited-charts.js';
import { setUpGate } from './traffic-charts.js';

/** A gate that has a listener on `a`, which also answers, and is stopped. */
function setUpStopped(tag, options = {}) {
  const scene = setUpGate({ tags: [tag], ...options });
  const { bus, log } = scene;
  const listener = bus('a').listen(
    (data, respond) => {
      log.push(data);
      respond(`re ${data}`);
    },
    { onError: ({ message }) => log.push(message), onDone: () => log.push('done') },
  );
  bus.send('a', 'stop');
  return { ...scene, listener };
}

describe('charts-hold', () => {
  it('keeps data and errors in order, counts them, and delivers them before what is queued', async () => {
    const { bus, log, seen, unheard } = setUpStopped('holds');
    bus('a').broadcast(1).broadcast(new Error('error')).broadcast(2);
    await bus.settled();
    expect([log, seen(), bus.stats().backlog, bus.stats('a').backlog]).toEqual([[], ['held', 'held'], 3, 3]);
    bus('a').broadcast(3);
    bus.send('a', 'go');
    expect(log).toEqual([]);
    await bus.settled();
    expect([log, unheard, bus.stats().backlog]).toEqual([[1, 'error', 2, 3], [], 0]);
  });

  it('gives each its own turn, and goes on holding the rest if the chart stops again', async () => {
    const { bus, log } = setUpStopped('holds', { active: { 'bus.broadcast': 'stopped' } });
    bus('a').broadcast(1).broadcast(2).broadcast(3);
    await settle();
    for (const expected of [[1], [1, 2], [1, 2, 3]]) {
      bus.send('a', 'go');
      await settle();
      expect(log).toEqual(expected);
    }
  });

  it('keeps only the latest under holdsLatest, and lets an error pass at once', async () => {
    const { bus, log, unheard } = setUpStopped('holdsLatest');
    bus('a').broadcast(1).broadcast(2).broadcast(new Error('error')).broadcast(3);
    await settle();
    expect([log, unheard]).toEqual([
      ['error'],
      [
        [1, 'replaced'],
        [2, 'replaced'],
      ],
    ]);
    expect(bus.stats()).toMatchObject({ backlog: 1, dropped: 0 });
    bus.send('a', 'go');
    await settle();
    expect(log).toEqual(['error', 3]);
  });

  it('drops and counts the newest past maxBacklog', async () => {
    const { bus, log, unheard } = setUpStopped('holds', { maxBacklog: 2 });
    for (const number of range(3)) bus('a').broadcast(number);
    const request = track(bus('a').request(3));
    await settle();
    expect([unheard, request.status]).toEqual([[[2, 'dropped']], 'rejected']);
    for (const stats of [bus.stats(), bus.stats('a')])
      expect(stats).toMatchObject({ backlog: 2, dropped: 2 });
    bus.send('a', 'go');
    await settle();
    expect(log).toEqual([0, 1]);
  });

  it('releases more than maxCascade and maxQueued at once', async () => {
    const { bus, log, unhandled } = setUpStopped('holds', { maxCascade: 5, maxQueued: 5 });
    for (const number of range(20)) {
      bus('a').broadcast(number);
      await settle();
    }
    await settle();
    bus.send('a', 'go');
    await settle();
    expect([log, unhandled]).toEqual([range(20), []]);
  });

  it('reaches whoever is on the key by then, and gives other receivers no second copy', async () => {
    const { bus, log, note, listener } = setUpStopped('holds');
    bus().listen(note('all'));
    bus.matching('*').listen(note('pattern'));
    bus('a').broadcast(1);
    await settle();
    bus('a').listen(note('late'));
    listener.dispose();
    bus.send('a', 'go');
    await settle();
    expect(log).toEqual(['all:1', 'pattern:1', 'late:1']);
  });

  it.each([
    ['one key holds', ['a']],
    ['both keys hold', ['a', 'b']],
  ])('gives a listener on two keys one copy when %s', async (_name, stopped) => {
    const { bus, log, note, unheard } = setUpGate({ tags: ['holds'] });
    bus(['a', 'b']).listen(note('both'));
    for (const key of stopped) bus.send(key, 'stop');
    bus(['a', 'b']).broadcast(1);
    await settle();
    for (const key of stopped) bus.send(key, 'go');
    await settle();
    expect([log, unheard]).toEqual([['both:1'], []]);
  });

  it('keeps a request and a broadcastAndWait waiting', async () => {
    const { bus } = setUpStopped('holds');
    const calls = [bus('a').request(1), bus('a').broadcastAndWait(2), bus('a').requestAll(3)].map(track);
    await settle();
    expect(calls.map(({ status }) => status)).toEqual(['pending', 'pending', 'pending']);
    bus.send('a', 'go');
    await settle();
    expect(calls).toMatchObject([{ value: 're 1' }, { status: 'resolved' }, { value: ['re 3'] }]);
  });

  it('fails a request that is replaced, with the state', async () => {
    const { bus } = setUpStopped('holdsLatest');
    const [first, second] = [1, 2].map((data) => track(bus('a').request(data)));
    await settle();
    expect([first.value, second.status]).toEqual([expect.any(QuickListenerNoListenerError), 'pending']);
    expect(first.value.message).toContain('"stopped"');
  });

  it('drops a request whose caller has timed out, aborted or been disposed', async () => {
    const { bus, clock, log } = setUpStopped('holds');
    const [controller, asker] = [new AbortController(), bus('a')];
    const calls = [
      bus('a').request(1, { timeout: 5 }),
      bus('a').request(2, { signal: controller.signal }),
      asker.request(3),
    ].map(track);
    await settle();
    clock.increment(5);
    controller.abort();
    asker.dispose();
    expect(bus.stats().backlog).toBe(0);
    bus.send('a', 'go');
    await settle();
    expect([log, ...calls.map(({ value }) => value.name)]).toEqual([
      [],
      'QuickListenerTimeoutError',
      'AbortError',
      'QuickListenerClosedError',
    ]);
  });

  it("runs a held broadcast's callbacks in the context of its sender", async () => {
    const { bus } = setUpStopped('holds');
    const [storage, stores] = [new AsyncLocalStorage(), []];
    bus('a').listen(() => void stores.push(storage.getStore()));
    for (const sender of ['first', 'second']) storage.run(sender, () => bus('a').broadcast(1));
    await settle();
    storage.run('opener', () => bus.send('a', 'go'));
    await settle();
    expect(stores).toEqual(['first', 'second']);
  });

  it.each(['a', null])('reports what is held as unheard at done() on %s', async (key) => {
    const { bus, log, unheard } = setUpStopped('holds');
    const calls = [bus('a').broadcastAndWait(1), bus('a').request(2)].map(track);
    await settle();
    bus('a').broadcast(3);
    await bus(key).done();
    await settle();
    expect([log, unheard, bus.stats()]).toEqual([
      ['done'],
      [
        [1, 'closed'],
        [3, 'closed'],
      ],
      EMPTY,
    ]);
    expect(calls).toMatchObject([{ status: 'resolved' }, { value: expect.any(QuickListenerClosedError) }]);
  });

  it('delivers what was released just before done()', async () => {
    const { bus, log } = setUpStopped('holds');
    bus('a').broadcast(1).broadcast(2);
    await settle();
    bus.send('a', 'go');
    await bus('a').done();
    expect(log).toEqual([1, 2, 'done']);
  });

  it('delivers what is held at done() if the key drains with the tag delivers', async () => {
    const key = edit('key', {
      active: { tags: ['admits', 'holds'] },
      draining: { tags: ['drains', 'delivers'] },
    });
    const { bus, log, note } = setUp({ machines: { key } });
    await bus('a')
      .listen(note('a'), { onDone: note('done') })
      .broadcast(1)
      .broadcast(2)
      .done();
    expect([log, bus.stats()]).toEqual([['a:1', 'a:2', 'done'], EMPTY]);
  });

  it('reports what an evicted key held', async () => {
    const { bus, unheard } = setUp({
      machines: { key: edit('key', { idle: { tags: ['admits', 'evictable', 'holds'] } }) },
      maxIdleKeys: 1,
    });
    bus('a').listen(null).dispose();
    bus('a').broadcast(1);
    await settle();
    bus('b').listen(null).dispose();
    await settle();
    expect([unheard, bus.keys(), bus.stats().backlog]).toEqual([[[1, 'closed']], ['b'], 0]);
  });

  it('reports what a key held when its chart throws', async () => {
    const crash = { actions: () => JSON.parse('') };
    const key = edit('key', {
      active: { tags: ['admits', 'holds'], on: { crash } },
      idle: { tags: ['admits', 'delivers'] },
    });
    const { bus, unheard, unhandled } = setUp({ machines: { key } });
    bus('a')
      .listen(() => {})
      .broadcast(1);
    await settle();
    bus.send('a', 'crash');
    await settle();
    expect([unheard, unhandled.length, bus.stats()]).toEqual([[[1, 'closed']], 1, EMPTY]);
  });

  it('lets the chart ask how much it holds', async () => {
    const isFull = ({ context }) => context.countHeld() === 3;
    const key = edit('key', {
      active: { tags: ['admits', 'holds'], on: { 'bus.broadcast': { guard: isFull, target: 'flushing' } } },
      flushing: {
        tags: ['admits', 'delivers'],
        on: { 'bus.broadcast': [{ guard: 'isHolding' }, { target: 'active' }], done: 'draining' },
      },
    });
    const { bus, log, note } = setUp({ machines: { key } });
    const handle = bus('a').listen(note('a'));
    for (const number of range(5)) handle.broadcast(number);
    await settle();
    expect([log, bus.stats().backlog]).toEqual([['a:0', 'a:1', 'a:2'], 2]);
  });

  it.each([
    [['b', 'a'], 'a'],
    [null, null],
  ])('gives what it held of a broadcast on %j the key %j', async (keys, key) => {
    const { bus, log } = setUpGate({ tags: ['holds'] });
    bus('a').listen((_data, _respond, event) => log.push(event.key));
    bus.send('a', 'stop');
    bus(keys).broadcast(1);
    await settle();
    bus.send('a', 'go');
    await settle();
    expect(log).toEqual([key]);
  });

  it('retains what it held once that is delivered, and only on its own key', async () => {
    const { bus } = setUpGate({ tags: ['holds'] });
    const both = bus(['a', 'b']).listen(null).retain();
    for (const key of both.keys) bus.send(key, 'stop');
    both.broadcast(1);
    await settle();
    bus.send('a', 'go');
    await settle();
    expect([bus('a').latest(), bus('b').latest()]).toEqual([1, undefined]);
  });

  it('does not hold a request whose caller went before its turn', async () => {
    const { bus, seen } = setUpGate({ tags: ['holds'] });
    bus('a').listen(() => {});
    bus.send('a', 'stop');
    const caller = bus('a');
    track(caller.request());
    caller.dispose();
    await settle();
    expect([seen(), bus.stats().backlog]).toEqual([['refused'], 0]);
  });

  it('reports what it held and then delivered to nobody as having had no listener', async () => {
    const { bus, unheard } = setUpGate({ tags: ['holds'] });
    bus('a').listen(null, { passive: true });
    bus.send('a', 'stop');
    bus('a').broadcast(1);
    await settle();
    bus.send('a', 'go');
    await settle();
    expect(unheard).toEqual([[1, 'no-listener']]);
  });
});
