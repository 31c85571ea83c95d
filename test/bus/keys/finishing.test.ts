import { describe, expect, it } from 'vitest';
import { QuickListenerClosedError } from '../../../src/index.js';
import { collect, deferred, EMPTY, registryOf, settle, setUp, throwing, track } from '../../harness.js';
import { partsOf } from '../../../src/bus/parts.js';

describe('lifecycle', () => {
  it.each([
    ['a listener', (handle) => handle.listen(null)],
    ['a stream', (handle) => handle.stream()],
    ['a wait', (handle) => track(handle.waitForNewData())],
    ['a wait for a response', (handle) => track(handle.waitForResponse())],
  ])('follows %s from active through idle and draining to gone', async (_name, join) => {
    const { bus } = setUp();
    const [first, second] = [bus('a'), bus('a')];
    const steps = [
      () => {},
      () => join(first),
      () => join(second),
      () => first.dispose(),
      () => second.dispose(),
      () => void first.done(),
    ];
    const states = steps.map((step) => {
      step();
      return bus.state('a');
    });
    expect(states).toEqual([undefined, 'active', 'active', 'active', 'idle', 'draining']);
    await settle();
    expect(bus.state('a')).toBeUndefined();
  });

  it('never lists the null key, which keeps no key active', () => {
    const { bus } = setUp();
    bus().listen(null);
    bus('a').listen(null).dispose();
    bus.keys().push('changed');
    expect([bus.keys(), bus.state('a')]).toEqual([['a'], 'idle']);
  });
});

describe('done-drains', () => {
  it('delivers earlier broadcasts, calls onDone once, and nothing after', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a')
      .listen(note('data'), { onDone: note('done') })
      .broadcast(1)
      .broadcast(2);
    void handle.done();
    await handle.broadcast(3).done();
    expect(log).toEqual(['data:1', 'data:2', 'done']);
  });

  it('resolves when each onDone has finished, also a failing one', async () => {
    const { bus, unhandled } = setUp();
    const slow = deferred();
    const done = track(
      bus('a')
        .listen(null, { onDone: throwing('threw') })
        .listen(null, { onDone: () => slow.promise })
        .done(),
    );
    await settle();
    expect(done.status).toBe('pending');
    slow.reject('rejected');
    await settle();
    expect([done, unhandled]).toEqual([{ status: 'resolved', value: undefined }, ['threw', 'rejected']]);
  });

  it('calls onDone in the order of listening, across keys', async () => {
    const { bus, log } = setUp();
    ['b', 'a', null, 'b'].forEach((key, index) => bus(key).listen(null, { onDone: () => log.push(index) }));
    await bus().done();
    expect(log).toEqual([0, 1, 2, 3]);
  });
});

describe('done-removes-keys', () => {
  it('closes a listener on several keys when any is done', async () => {
    const { bus, log, note } = setUp();
    bus(['a', 'b']).listen(note('data'), { onDone: note('done') });
    await bus('a').done();
    await bus('b').broadcastAndWait(1);
    expect([log, bus.keys(), bus.state('b')]).toEqual([['done'], ['b'], 'idle']);
  });

  it('leaves nothing, not even the root actor, after a null-key done', async () => {
    const { bus } = setUp();
    for (const key of ['a', ['a', 'b'], null, []]) track(bus(key).listen(null).waitForResponse());
    await bus().done();
    expect([bus.stats(), registryOf(bus).root, registryOf(bus).children.size]).toEqual([EMPTY, undefined, 0]);
    expect(
      await bus('a')
        .listen((_data, respond) => respond('again'))
        .request(),
    ).toBe('again');
  });
});

describe('done-is-local', () => {
  it('leaves other keys and null-key listeners, while null-key onlookers see it', async () => {
    const { bus, log, note } = setUp();
    bus().listen(note('all'), { onDone: note('all done') });
    bus('b').listen(note('b'), { onDone: note('b done') });
    const [seen, data, events, stream] = [
      bus().waitForNewEvent(),
      bus().waitForNewData(),
      bus().events(),
      bus().stream(),
    ];
    await bus('a').done();
    await bus('b').broadcastAndWait(1);
    expect(log).toEqual(['all:1', 'b:1']);
    expect([await seen, await data]).toMatchObject([{ type: 'done', key: 'a' }, 1]);
    await bus().done();
    expect((await collect(events)).map(({ type, key }) => `${type} ${key}`)).toEqual([
      'done a',
      'data b',
      'done null',
    ]);
    expect(await collect(stream)).toEqual([1]);
  });

  it('tells a member of two finished keys of the first', async () => {
    const { bus } = setUp();
    const end = bus(['a', 'b']).waitForNewEvent();
    await bus(['a', 'b']).done();
    expect((await end).key).toBe('a');
  });
});

describe('done-never-deadlocks', () => {
  it("returns when awaited inside the key's own onData and onDone", async () => {
    const { bus, log } = setUp();
    const finish = (name) => async () => {
      await bus('a').done();
      log.push([name, bus.keys()]);
    };
    await bus('a')
      .listen(finish('onData'), { onDone: finish('onDone') })
      .broadcastAndWait();
    expect(log).toEqual([
      ['onDone', []],
      ['onData', []],
    ]);
  });

  it('returns twice, and on an unknown key', async () => {
    const { bus } = setUp();
    const handle = bus('a').listen(null);
    await Promise.all([handle.done(), handle.done(), bus('unknown').done()]);
    expect(bus.stats()).toEqual(EMPTY);
  });
});

describe('done-settles-waits', () => {
  it('rejects the waits that the done event does not resolve', async () => {
    const { bus } = setUp();
    const handle = bus('a').listen(() => {});
    const waits = [
      handle.request(),
      handle.waitForResponse(),
      handle.waitForNewData(),
      handle.waitForNewEvent({ events: ['error'] }),
    ].map(track);
    await handle.done();
    for (const wait of waits) expect(wait.value).toBeInstanceOf(QuickListenerClosedError);
    expect(waits[0].value.message).toContain(
      'request() on key "a" ended with no result: done() finished its key.',
    );
  });

  it('lets a broadcastAndWait run to its own end', async () => {
    const { bus } = setUp();
    const slow = deferred();
    const handle = bus('a').listen(() => slow.promise);
    const exit = handle.broadcastAndWait(1, { timeout: 10 });
    await bus().done();
    handle.dispose();
    slow.resolve();
    expect(await exit).toBe(handle);
    expect(registryOf(bus).root).toBeUndefined();
  });
});

describe('keys-return', () => {
  it.each([['a'], [null]])('starts a new life while the old one drains, on %j', async (key) => {
    const { bus, log, note } = setUp();
    const handle = bus(key)
      .listen(note('old'), { onDone: note('old done') })
      .broadcast(1);
    const done = handle.done();
    handle.listen(note('new'), { onDone: note('new done') }).broadcast(2);
    await done;
    expect(log).toEqual(['old:1', 'old done', 'new:2']);
    expect([bus.keys(), bus.stats().listeners]).toEqual([key ? [key] : [], 1]);
  });

  it('lets onDone listen again', async () => {
    const { bus, log, note } = setUp();
    await bus('a')
      .listen(null, { onDone: () => bus('a').listen(note('again')) })
      .done();
    await bus('a').broadcastAndWait(1);
    expect([log, bus.state('a')]).toEqual([['again:1'], 'active']);
  });
});

describe('dispose-is-local', () => {
  it("ends this handle's listeners, streams and waits, and leaves it usable", async () => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('other'));
    const handle = bus('a').listen(note('own'), { onDone: note('done') });
    const [stream, request] = [handle.stream(), handle.request(1)];
    handle.dispose();
    await expect(request).rejects.toThrow('its handle was disposed');
    expect(await collect(stream)).toEqual([]);
    await handle.listen(note('again')).broadcastAndWait(2);
    expect(log).toEqual(['other:1', 'other:2', 'again:2']);
  });

  it('happens at the end of a using block', () => {
    const { bus } = setUp();
    {
      using handle = bus('a');
      handle.listen(null);
    }
    expect(bus.state('a')).toBe('idle');
  });

  it.each([[null], [[]]])('forgets a listener on %j', (key) => {
    const { bus } = setUp();
    bus(key).listen(null).dispose();
    expect(partsOf(bus, 'test').keyTable.unkeyed.size).toBe(0);
  });
});
