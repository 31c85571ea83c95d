import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { QuickListenerData } from '../../../src/index.js';
import { deferred, settle, setUp } from '../../harness.js';

describe('async-delivery', () => {
  it('delivers after broadcast returns and before any timer', async () => {
    const { bus, log, note } = setUp();
    const timer = new Promise((resolve) => setTimeout(() => resolve(log.push('timer'))));
    bus('a').listen(note('heard')).broadcast(1);
    log.push('returned');
    await timer;
    expect(log).toEqual(['returned', 'heard:1', 'timer']);
  });
});

describe('fifo', () => {
  it('shows a later listener 1, then 2, when an earlier one broadcasts 2 while handling 1', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen((data) => data === 1 && bus('a').broadcast(2));
    bus('a').listen(note('later')).broadcast(1);
    await settle();
    expect(log).toEqual(['later:1', 'later:2']);
  });

  it.each([['a'], [['b', 'a']], [null]])(
    'calls keyed and null-key listeners in the order added, for %j',
    async (key) => {
      const { bus, log } = setUp();
      ['a', null, null, ['b', 'a'], 'a', null].forEach((on, index) =>
        bus(on).listen(() => void log.push(index)),
      );
      await bus(key).broadcastAndWait();
      expect(log).toEqual([0, 1, 2, 3, 4, 5]);
    },
  );

  it('lets an async callback hold nobody up', async () => {
    const { bus, log, note } = setUp();
    bus('a')
      .listen(() => deferred().promise)
      .listen(note('next'))
      .broadcast(1)
      .broadcast(2);
    await settle();
    expect(log).toEqual(['next:1', 'next:2']);
  });
});

describe('audience', () => {
  it.each([['a'], [['a', 'b']], [null]])(
    'skips the second of three when the first disposes it, on %j',
    async (key) => {
      const { bus, log, note } = setUp();
      const second = bus(key);
      bus(key).listen(() => second.dispose());
      second.listen(note('second'));
      bus(key).listen(note('third'));
      await bus(key ?? 'a').broadcastAndWait(1);
      expect(log).toEqual(['third:1']);
    },
  );

  it.each([['a'], [['a', 'b']]])('leaves out a listener added after the broadcast, on %j', async (key) => {
    const { bus, log, note } = setUp();
    bus(key).broadcast(1).listen(note('late')).broadcast(2);
    await settle();
    expect(log).toEqual(['late:2']);
  });
});

describe('payload-untouched', () => {
  const { proxy: revoked, revoke } = Proxy.revocable({}, {});
  revoke();

  it('delivers the same value, not copied, frozen or awaited', async () => {
    const { bus, log } = setUp();
    const payloads = [
      {},
      [],
      new Map(),
      deferred().promise,
      () => {},
      null,
      NaN,
      Object.create(null),
      revoked,
    ];
    const handle = bus('a').listen((data) => void log.push(data));
    for (const payload of payloads) handle.broadcast(payload);
    await settle();
    expect(log.map((data, index) => Object.is(data, payloads[index]))).toEqual(payloads.map(() => true));
    expect(Object.isFrozen(log[0])).toBe(false);
  });

  it('delivers no data as undefined', async () => {
    const { bus, log } = setUp();
    await bus('a')
      .listen((data) => log.push(data))
      .broadcastAndWait();
    expect(log).toStrictEqual([undefined]);
  });

  it('delivers a proxy that refuses to be looked at', async () => {
    const { bus, log } = setUp();
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    await bus('a')
      .listen((data) => void log.push(data === proxy))
      .broadcastAndWait(proxy);
    expect(log).toEqual([true]);
  });
});

describe('errors-route', () => {
  it.each([
    ['an Error', new Error('x')],
    ['a subclass', new (class extends RangeError {})()],
    ['an old-style subclass', Object.create(Error.prototype)],
    ['a DOMException', new DOMException('x')],
    ["another realm's error", runInNewContext('new TypeError("x")')],
    ["another realm's DOMException", Object.create({ [Symbol.toStringTag]: 'DOMException' })],
  ])('sends %s to onError', async (_name, error) => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('data'), { onError: (received, _respond, event) => log.push(received, event) });
    await bus('a').broadcastAndWait(error);
    expect(log[0]).toBe(error);
    expect(log.slice(1)).toStrictEqual([
      { type: 'error', id: 1, key: 'a', keys: ['a'], data: undefined, error },
    ]);
  });

  it('ignores an error without onError', async () => {
    const { bus, log, note, unhandled } = setUp();
    await bus('a').listen(note('a')).broadcast(new Error('x')).broadcastAndWait(1);
    expect([log, unhandled]).toEqual([['a:1'], []]);
  });

  it('removes a cancelOnError listener at its first error', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('data'), {
      onError: note('error'),
      onDone: note('done'),
      cancelOnError: true,
    });
    await handle.broadcast(1).broadcast(new Error('x')).broadcast(new Error('y')).broadcast(2).done();
    expect(log).toEqual(['data:1', 'error:Error: x']);
  });
});

describe('explicit-kind', () => {
  it('takes the stated kind over the look of the value', async () => {
    const { bus, log, note } = setUp();
    bus('a')
      .listen(note('data'), { onError: note('error'), onDone: note('done') })
      .broadcast(QuickListenerData(new Error('x')))
      .broadcast(new QuickListenerData(1))
      .broadcast(QuickListenerData.error(null))
      .broadcast(QuickListenerData.done());
    expect(bus.state('a')).toBe('draining');
    await settle();
    expect(log).toEqual(['data:Error: x', 'data:1', 'error:null', 'done']);
  });

  it('treats look-alikes as plain data', async () => {
    const { bus, log } = setUp();
    const lookAlikes = [
      { type: 'done' },
      Object.assign({}, QuickListenerData.done()),
      { name: 'Error', message: 'x', [Symbol.toStringTag]: 'Error' },
      'done',
    ];
    const handle = bus('a').listen((data) => void log.push(data));
    for (const payload of lookAlikes) await handle.broadcastAndWait(payload);
    expect([log, bus.state('a')]).toEqual([lookAlikes, 'active']);
  });

  it('treats broadcastAndWait of done as done(), also when onDone fails', async () => {
    const { bus, unhandled } = setUp();
    const handle = bus('a').listen(null, { onDone: () => Promise.reject('failed') });
    expect(await handle.broadcastAndWait(QuickListenerData.done())).toBe(handle);
    expect([bus.keys(), unhandled]).toEqual([[], ['failed']]);
  });
});

describe('once', () => {
  it('removes the listener at its first data event, and not at an error or a filtered event', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen((data) => log.push(data, bus.state('a')), {
      once: true,
      onError: note('error'),
      where: (data) => data > 1,
    });
    await bus('a').broadcast(new Error('x')).broadcast(1).broadcast(2).broadcastAndWait(3);
    expect(log).toEqual(['error:Error: x', 2, 'idle']);
  });
});
