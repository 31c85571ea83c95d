import { describe, expect, it } from 'vitest';
import {
  QuickListenerClosedError,
  QuickListenerData,
  QuickListenerTimeoutError,
  QuickListenerTypeError,
} from '../../../src/index.js';
import { holdUntil } from '../../../src/recipes/index.js';
import { deferred, settle, setUp, throwing, track } from '../../harness.js';

const answering = (answer) => (_data, respond) => respond(answer);

const never = () => deferred().promise;

describe('all-responses', () => {
  it("gives each listener's first response, in the listeners' order", async () => {
    const { bus } = setUp();
    bus('a')
      .listen(async (_data, respond) => respond(await settle().then(() => 'slow')))
      .listen((_data, respond) => [respond('first'), respond('second')])
      .listen(answering(undefined));
    bus.matching('*').listen(answering('urgent'), { priority: 1, once: true });
    expect(await bus('a').requestAll()).toEqual(['urgent', 'slow', 'first', undefined]);
  });

  it('leaves out listeners that finish in silence, filter it or only watch', async () => {
    const { bus } = setUp();
    const handle = bus('a')
      .listen(() => {})
      .listen(answering('filtered'), { where: () => false })
      .listen(answering('passive'), { passive: true })
      .listen(never, { passive: true })
      .listen(answering('answer'));
    expect(await handle.requestAll()).toEqual(['answer']);
  });

  it('does not wait for a listener to finish once it has responded', async () => {
    const { bus, unhandled } = setUp();
    const rest = deferred();
    const handle = bus('a').listen((_data, respond) => {
      respond('early');
      return rest.promise;
    });
    expect(await handle.requestAll()).toEqual(['early']);
    rest.reject('late');
    await bus.settled();
    expect(unhandled).toEqual(['late']);
  });

  it('gives an empty list when nobody listens, and is then unheard', async () => {
    const { bus, unheard } = setUp();
    expect([await bus('a').requestAll(1), unheard]).toEqual([[], [[1, 'no-listener']]]);
  });

  it('keeps two calls apart', async () => {
    const { bus } = setUp();
    const handle = bus('a').listen(async (data, respond) => respond(await Promise.resolve(data)), {
      concurrency: 1,
    });
    expect(await Promise.all([handle.requestAll(1), handle.requestAll(2)])).toEqual([[1], [2]]);
  });

  it('rejects with every failure and error response, and reports none of them twice', async () => {
    const { bus, unhandled } = setUp();
    const [thrown, answered] = [new Error('thrown'), new Error('answered')];
    const handle = bus('a').listen(throwing(thrown)).listen(answering('fine')).listen(answering(answered));
    const error = await handle.requestAll().catch((reason) => reason);
    expect(error).toBeInstanceOf(AggregateError);
    expect([error.errors, unhandled]).toEqual([[thrown, answered], []]);
  });

  it('gives onTimeout the responses so far, and tells the others to stop', async () => {
    const { bus, clock, log } = setUp();
    const handle = bus('a')
      .listen((_data, { signal }) => log.push(signal) && never())
      .listen(answering('quick'));
    const calls = [{ onTimeout: (soFar) => soFar }, {}].map((rest) =>
      track(handle.requestAll(1, { timeout: 10, ...rest })),
    );
    await settle();
    clock.increment(10);
    await settle();
    expect(calls.map(({ value }) => value)).toEqual([['quick'], expect.any(QuickListenerTimeoutError)]);
    expect(log.map(({ aborted }) => aborted)).toEqual([true, true]);
  });

  it('waits for a chart that holds it, and for a paused listener', async () => {
    const { bus } = setUp({ machines: { key: holdUntil('ready') } });
    const paused = bus('a').listen(answering('paused')).pause();
    const all = track(bus('a').listen(answering('awake')).requestAll());
    await bus.settled();
    bus.send('a', 'ready');
    await bus.settled();
    expect(all.status).toBe('pending');
    paused.resume();
    await settle();
    expect(all.value).toEqual(['paused', 'awake']);
  });

  it('is closed by done() and dispose(), and aborted by its signal', async () => {
    const { bus } = setUp();
    const controller = new AbortController();
    const [a, b, c] = ['a', 'b', 'c'].map((key) => bus(key).listen(never));
    const calls = [a.requestAll(), b.requestAll(), c.requestAll(1, { signal: controller.signal })].map(track);
    await a.done();
    b.dispose();
    controller.abort('stop');
    await settle();
    const closed = expect.any(QuickListenerClosedError);
    expect([calls.map(({ value }) => value), bus.stats().waits]).toEqual([[closed, closed, 'stop'], 0]);
  });

  it.each([
    [1, { timeout: -1 }],
    [1, { onTimeout: [] }],
    [1, { count: 2 }],
    [QuickListenerData.done(), undefined],
  ])('rejects requestAll(%o, %o)', async (data, options) => {
    await expect(setUp().bus('a').requestAll(data, options)).rejects.toThrow(QuickListenerTypeError);
  });

  it("takes no second response while a listener's first is still a promise", async () => {
    const handle = setUp()
      .bus('a')
      .listen((_data, respond) => {
        respond(settle().then(() => 'first'));
        respond('second');
      });
    expect(await handle.requestAll()).toEqual(['first']);
  });

  it('takes no response from a listener that has finished', async () => {
    const handle = setUp()
      .bus('a')
      .listen((_data, respond) => void Promise.resolve('late').then(respond));
    expect(await handle.listen(settle).requestAll()).toEqual([]);
  });

  it('does not report an error response that comes with a timeout', async () => {
    const { bus, clock, unhandled } = setUp();
    const handle = bus('a')
      .listen((_data, respond) => respond(new Error('no')))
      .listen(() => new Promise(() => {}));
    const all = handle.requestAll(1, { timeout: 5, onTimeout: (soFar) => soFar });
    await settle();
    clock.increment(5);
    expect([await all, unhandled]).toEqual([[], []]);
  });

  it('says how many listeners failed', async () => {
    const handle = setUp()
      .bus('a')
      .listen(throwing('x'))
      .listen(() => {});
    await expect(handle.requestAll()).rejects.toThrow('requestAll() on key "a": 1 of its listeners failed.');
  });
});
