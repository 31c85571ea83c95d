import { afterEach, describe, expect, it, vi } from 'vitest';
import { createBus } from '../../../src/index.js';
import { collect, deferred, range, registryOf, settle, setUp, throwing, track } from '../../harness.js';

afterEach(() => vi.restoreAllMocks());

describe('failure-isolation', () => {
  it('stops no other listener, and reports each failure once with its event', async () => {
    const reported = [];
    const { bus, log, note } = setUp({
      onUnhandledError: (error, event) => reported.push([error, event.data]),
    });
    bus('a')
      .listen(throwing('threw'))
      .listen(() => Promise.reject('rejected'))
      .listen(note('never'), { where: throwing('filter') })
      .listen(note('last'))
      .broadcast(1);
    await settle();
    expect(log).toEqual(['last:1']);
    expect(reported).toEqual([
      ['threw', 1],
      ['filter', 1],
      ['rejected', 1],
    ]);
  });

  it('prefers onStreamError to broadcastAndWait and onUnhandledError', async () => {
    const { bus, log, note, unhandled } = setUp();
    const options = { onError: throwing('onError'), onDone: throwing('onDone'), onStreamError: note('own') };
    const handle = bus('a').listen(throwing('onData'), options);
    await handle.broadcastAndWait(1);
    await handle.broadcast(new Error('x')).done();
    expect([log, unhandled]).toEqual([['own:onData', 'own:onError', 'own:onDone'], []]);
  });

  it('reports a failing onStreamError', async () => {
    const { bus, unhandled } = setUp();
    bus('a')
      .listen(throwing(1), { onStreamError: throwing('threw') })
      .listen(throwing(2), { onStreamError: () => Promise.reject('rejected') })
      .broadcast();
    await settle();
    expect(unhandled).toEqual(['threw', 'rejected']);
  });

  it.each([
    ['by default', undefined, 'failure'],
    ['when onUnhandledError throws', throwing('threw'), 'threw'],
    ['when onUnhandledError rejects', () => Promise.reject('rejected'), 'rejected'],
  ])('logs to the console %s, even one that throws', async (_name, onUnhandledError, logged) => {
    const error = vi.spyOn(console, 'error').mockImplementation(throwing('console'));
    createBus({ onUnhandledError })('a').listen(throwing('failure')).broadcast().broadcast();
    await settle();
    const line = onUnhandledError ? [logged] : ['[quick-listener]', 'A failure on key "a":', logged];
    expect(error.mock.calls).toEqual([line, line]);
  });

  it("gives a wait's or a stream's failing check to its own caller", async () => {
    const { bus, unhandled } = setUp();
    const where = (data) => data === 1 || throwing('filter')();
    const stream = bus('a').stream({ where });
    const wait = track(bus('a').waitForNewData({ guard: throwing('guard') }));
    await bus('a').broadcast(1).broadcastAndWait(2);
    expect(await stream.next()).toEqual({ done: false, value: 1 });
    await expect(stream.next()).rejects.toBe('filter');
    expect([wait, unhandled]).toEqual([{ status: 'rejected', value: 'guard' }, []]);
  });

  it('reports a check that ends its own wait or stream and then throws', async () => {
    const { bus, unhandled } = setUp();
    const [waiting, reading] = [bus('a'), bus('a')];
    const disposeThenThrow = (handle, error) => () => {
      handle.dispose();
      throw error;
    };
    const wait = track(waiting.waitForNewData({ where: disposeThenThrow(waiting, 'wait') }));
    const stream = reading.stream({ where: disposeThenThrow(reading, 'stream') });
    await bus('a').broadcastAndWait();
    expect([wait.value.name, await collect(stream), unhandled]).toEqual([
      'QuickListenerClosedError',
      [],
      ['wait', 'stream'],
    ]);
  });

  it('gives onUnhandledError its own copy of the event, or none', async () => {
    const events = [];
    const onUnhandledError = (_error, event) =>
      events.push(event?.data ?? event) && event && (event.data = 'changed');
    const { bus } = setUp({ onUnhandledError });
    bus('a').listen(throwing('x')).whileActive(throwing('y')).broadcast(1);
    await settle();
    expect(events).toEqual([undefined, 1]);
  });
});

describe('wait-for-exit', () => {
  it('settles when async callbacks have finished, and not before', async () => {
    const { bus } = setUp();
    const [first, second] = [deferred(), deferred()];
    const handle = bus('a')
      .listen(() => first.promise)
      .listen(() => second.promise);
    const exit = track(handle.broadcastAndWait());
    first.resolve();
    await settle();
    expect([exit.status, bus.stats().waits]).toEqual(['pending', 1]);
    second.resolve();
    await settle();
    expect([exit.value === handle, bus.stats().waits]).toEqual([true, 0]);
  });

  it('resolves with no listeners', async () => {
    const handle = setUp().bus('a');
    expect(await handle.broadcastAndWait()).toBe(handle);
  });

  it('rejects with both of two failures, after the third listener ran', async () => {
    const { bus, log, unhandled } = setUp();
    const handle = bus('a')
      .listen(throwing('first'))
      .listen(() => Promise.reject('second'))
      .listen(() => settle().then(() => log.push('third')));
    const error = await handle.broadcastAndWait().catch((reason) => reason);
    expect(error).toBeInstanceOf(AggregateError);
    expect(error.message).toBe(
      'broadcastAndWait() on key "a": 2 of its listeners failed. First cause: "first"',
    );
    expect([error.errors, log, unhandled, bus.stats().waits]).toEqual([
      ['first', 'second'],
      ['third'],
      [],
      0,
    ]);
  });

  it('reports the failures that a timeout keeps it from carrying', async () => {
    const { bus, clock, unhandled } = setUp();
    const slow = deferred();
    const exit = track(
      bus('a')
        .listen(throwing('early'))
        .listen(() => slow.promise)
        .broadcastAndWait(1, { timeout: 10 }),
    );
    await settle();
    expect(unhandled).toEqual([]);
    clock.increment(10);
    slow.reject('late');
    await settle();
    expect([exit.value.name, unhandled, bus.stats().waits]).toEqual([
      'QuickListenerTimeoutError',
      ['early', 'late'],
      0,
    ]);
  });

  it('gets an actor only if it lasts', async () => {
    const { bus } = setUp();
    const kinds = () => Array.from(registryOf(bus).children, ({ kind }) => kind);
    const seen = [];
    bus('quick').listen(async () => {
      await Promise.resolve();
      seen.push(...kinds());
    });
    await bus('quick').broadcastAndWait();
    void bus('slow')
      .listen(() => deferred().promise)
      .broadcastAndWait();
    await settle();
    expect([seen, kinds()]).toEqual([['key'], ['key', 'key', 'wait']]);
  });

  it.each(range(8))('settles once when a listener takes %i microtasks', async (microtasks) => {
    const { bus } = setUp();
    const handle = bus('a').listen(async () => {
      for (let left = microtasks; left > 0; left--) await Promise.resolve();
    });
    await handle.broadcastAndWait();
    await settle();
    expect([bus.stats().waits, registryOf(bus).children.size]).toEqual([0, 1]);
  });
});
