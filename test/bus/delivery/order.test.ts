import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { QuickListenerTypeError } from '../../../src/index.js';
import { holdUntil } from '../../../src/recipes/index.js';
import { deferred, range, settle, setUp, throwing, track } from '../../harness.js';
import { portOf } from '../../../src/bus/port.js';

describe('priority', () => {
  it('calls higher first and ties in the order added, across keys, patterns and the null key', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('last'), { priority: -Infinity }).listen(note('fourth'));
    bus().listen(note('fifth')).listen(note('second'), { priority: 0.5 });
    bus.matching('*').listen(note('third'), { priority: 0.5 });
    bus('b').listen(note('first'), { priority: Infinity });
    await bus(['a', 'b']).broadcastAndWait();
    await bus().broadcastAndWait();
    const order = ['first', 'second', 'third', 'fourth', 'fifth', 'last'];
    expect(log).toEqual([...order, ...order]);
  });

  it('orders errors and onDone too, but never one broadcast before another', async () => {
    const { bus, log, note } = setUp();
    for (const [name, priority] of Object.entries({ low: 0, high: 1 }))
      bus('a').listen(note(name), { priority, onError: note(name), onDone: note(name) });
    await bus('a').broadcast(1).broadcast(new Error('x')).done();
    expect(log).toEqual(['high:1', 'low:1', 'high:Error: x', 'low:Error: x', 'high', 'low']);
  });

  it('orders what was paused, and what a chart held', async () => {
    const { bus, log, note } = setUp({ machines: { key: holdUntil('ready') } });
    const handle = bus('a').listen(note('low')).broadcast(1).pause();
    await bus.settled();
    handle.listen(note('high'), { priority: 1, once: true }).broadcast(2);
    bus.send('a', 'ready');
    await bus.settled();
    handle.resume();
    await bus.settled();
    expect(log).toEqual(['high:1', 'low:1', 'low:2']);
  });

  it.each([NaN, '1', 'high', null, 1n])('refuses %o', (priority) => {
    const call = () =>
      setUp()
        .bus('a')
        .listen(() => {}, { priority });
    expect(call).toThrow(QuickListenerTypeError);
    expect(call).toThrow(/priority/);
  });

  it('holds on a list of keys when only one of them has a priority', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('plain'));
    bus('b').listen(note('urgent'), { priority: 1 });
    await bus(['a', 'b']).broadcastAndWait();
    expect(log).toEqual(['urgent', 'plain']);
  });
});

describe('serial', () => {
  const serial = { serial: true };

  /** The first listener on "a" does not finish with the data 1 until the gate opens. */
  function setUpGate(options = {}) {
    const [scene, gate] = [setUp(options), deferred()];
    const handle = scene.bus('a').listen((data) => (data === 1 ? gate.promise : undefined), { priority: 1 });
    return { ...scene, gate, handle };
  }

  it('calls each listener when the one before has finished, and holds up no later broadcast', async () => {
    const { handle, gate, log, note } = setUpGate();
    const exit = handle.listen(note('second')).broadcastAndWait(1, serial);
    await handle.broadcastAndWait(2);
    expect(log).toEqual(['second:2']);
    gate.resolve();
    expect([await exit, log]).toEqual([handle, ['second:2', 'second:1']]);
  });

  it('gives it to streams, waits and passive listeners at its turn', async () => {
    const { handle, log, note } = setUpGate();
    const reads = [handle.waitForNewData(), handle.stream().next()];
    void handle.listen(note('passive'), { passive: true }).broadcastAndWait(1, serial);
    expect([await Promise.all(reads), log]).toEqual([[1, { done: false, value: 1 }], ['passive:1']]);
  });

  it('stops at the first failure, and leaves a once listener after it for the next', async () => {
    const { handle, gate, log, note, unhandled } = setUpGate();
    const exit = handle.listen(note('once'), { once: true }).broadcastAndWait(1, serial);
    await settle();
    gate.reject('failed');
    await expect(exit).rejects.toMatchObject({ errors: ['failed'] });
    await handle.broadcastAndWait(2, serial);
    expect([log, unhandled]).toEqual([['once:2'], []]);
  });

  it('stops at a failure that onStreamError takes', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a')
      .listen(throwing('failed'), { onStreamError: note('taken') })
      .listen(note('second'));
    await handle.broadcastAndWait(1, serial);
    expect(log).toEqual(['taken:failed']);
  });

  it('skips a listener that has gone, and waits for one that is paused', async () => {
    const { bus, handle, gate, log, note } = setUpGate();
    const [gone, paused] = [bus('a').listen(note('gone')), bus('a').listen(note('paused')).pause()];
    const exit = track(handle.listen(note('last')).broadcastAndWait(1, serial));
    await settle();
    gone.dispose();
    gate.resolve();
    await bus.settled();
    expect([log, exit.status]).toEqual([[], 'pending']);
    paused.resume();
    await bus.settled();
    expect([log, exit.status]).toEqual([['paused:1', 'last:1'], 'resolved']);
  });

  it('calls no listener after its onDone', async () => {
    const { handle, gate, log, note } = setUpGate();
    const exit = handle.listen(note('second'), { onDone: note('done') }).broadcastAndWait(1, serial);
    await handle.done();
    gate.resolve();
    await exit;
    expect(log).toEqual(['done']);
  });

  it("stays serial, and in its sender's context, after a chart has held it", async () => {
    const { bus, handle, gate, log } = setUpGate({ machines: { key: holdUntil('ready') } });
    const user = new AsyncLocalStorage();
    handle.listen(() => log.push(user.getStore()));
    const exit = user.run('alice', () => handle.broadcastAndWait(1, serial));
    await settle();
    user.run('bob', () => bus.send('a', 'ready'));
    await settle();
    expect(log).toEqual([]);
    user.run('carol', gate.resolve);
    await exit;
    expect(log).toEqual(['alice']);
  });

  it('goes through very many listeners', async () => {
    const { handle, gate } = setUpGate();
    let calls = 0;
    for (const _ of range(20_000)) handle.listen(() => calls++);
    const exit = handle.broadcastAndWait(1, serial);
    gate.resolve();
    await exit;
    expect(calls).toBe(20_000);
  });

  it('is refused if it is no flag, and by a request', async () => {
    const handle = setUp().bus('a');
    await expect(handle.broadcastAndWait(1, { serial: 'yes' })).rejects.toThrow(QuickListenerTypeError);
    await expect(handle.request(1, serial)).rejects.toThrow(/serial/);
  });

  it('counts a listener that waits its turn as reached', async () => {
    const { bus, log } = setUp();
    portOf(bus, 'test').observe(({ type, reached }) => type === 'delivered' && log.push(reached));
    await bus('a').listen(settle).listen(settle).broadcastAndWait(1, { serial: true });
    await bus('b')
      .listen(throwing('x'))
      .listen(settle)
      .broadcastAndWait(1, { serial: true })
      .catch(() => {});
    expect(log).toEqual([2, 1]);
  });

  it('says so when it stops at a full backlog', async () => {
    const handle = setUp().bus('a').listen(null, { maxBacklog: 0, overflow: 'drop-newest' }).pause();
    const { errors } = await handle.broadcastAndWait(1, { serial: true }).catch((error) => error);
    expect(errors[0].message).toBe(
      'A serial broadcast on key "a" stopped at a listener whose backlog is full.',
    );
  });
});
