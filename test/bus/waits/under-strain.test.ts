import { describe, expect, it } from 'vitest';
import { QuickListenerLimitError, QuickListenerTimeoutError } from '../../../src/index.js';
import { deferred, settle, setUp, track } from '../../harness.js';
import { edit } from '../actors/edited-charts.js';

describe('timeouts-resolve', () => {
  it.each(['request', 'requestAll', 'waitForNewData'])(
    'covers a result of %s that is a promise',
    async (method) => {
      const { bus, clock } = setUp();
      const [late, prompt] = [deferred(), deferred()];
      bus('a').listen((data, respond) => respond(data));
      const call = (data) => {
        if (method !== 'waitForNewData') return bus('a')[method](data, { timeout: 10 });
        const next = bus('a').waitForNewData({ timeout: 10 });
        bus('a').broadcast(data);
        return next;
      };
      const calls = [late, prompt].map(({ promise }) => track(call(promise)));
      prompt.resolve(1);
      await settle();
      expect([[calls[1].value].flat(), clock.timeouts.size]).toEqual([[1], 1]);
      clock.increment(10);
      late.reject(new Error('Nobody waits for this.'));
      await settle();
      expect(calls[0].value).toBeInstanceOf(QuickListenerTimeoutError);
    },
  );
});

describe('a listener with a full backlog', () => {
  function setUpFull(overflow) {
    const world = setUp();
    const options = { priority: 1, concurrency: 1, maxBacklog: 0, overflow };
    world
      .bus('a')
      .listen(() => deferred().promise, options)
      .broadcast('first');
    return world;
  }

  it.each(['error', 'drop-newest', 'drop-oldest'])('stops a serial broadcast, under %s', async (overflow) => {
    const { bus, log, note } = setUpFull(overflow);
    const call = bus('a').listen(note('charged')).broadcastAndWait(1, { serial: true });
    await expect(call).rejects.toMatchObject({ errors: [expect.any(QuickListenerLimitError)] });
    expect(log).toEqual([]);
  });

  it("is named in a request's error", async () => {
    await expect(setUpFull('drop-newest').bus('a').request()).rejects.toThrow(
      'A backlog had no room for it.',
    );
  });
});

it('fails a requestAll with a promised response that rejects', async () => {
  const { bus } = setUp();
  bus('a').listen((_data, respond) => respond(Promise.reject('no')));
  await expect(bus('a').requestAll()).rejects.toMatchObject({ errors: ['no'] });
});

it('gives a listener its replay, and then all that a chart lets go of in the same tick', async () => {
  const key = edit('key', {
    active: { on: { stop: 'holding' } },
    holding: { tags: ['admits', 'holds'], on: { go: 'active', done: 'draining' } },
  });
  const { bus, log, note } = setUp({ machines: { key } });
  await bus('a').retain().listen(null).broadcastAndWait(1);
  bus.send('a', 'stop');
  bus('a').broadcast(2).broadcast(3);
  await settle();
  bus('a').broadcast(4).listen(note('late'), { replay: true }).broadcast(5);
  bus.send('a', 'go');
  await settle();
  expect(log).toEqual(['late:1', 'late:2', 'late:3', 'late:4', 'late:5']);
});
