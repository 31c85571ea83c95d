import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { waitChart } from '../../../machines/index.js';
import { createBus, QuickListenerClosedError, QuickListenerTimeoutError } from '../../../src/index.js';
import { collect, deferred, EMPTY, range, settle, setUp, throwing, track } from '../../harness.js';

describe('no-work-for-nobody', () => {
  function setUpBusy() {
    const world = setUp();
    const gate = deferred();
    const handle = world.bus('a').listen(
      async (data, respond) => {
        world.log.push(data);
        await gate.promise;
        respond(data);
      },
      { concurrency: 1 },
    );
    return { ...world, gate, handle };
  }

  it.each(['request', 'requestAll'])('drops from a backlog each %s whose caller aborted', async (method) => {
    const { bus, log, gate } = setUpBusy();
    const controller = new AbortController();
    range(5).forEach((data) => track(bus('a')[method](data, { signal: controller.signal })));
    const live = bus('a').request('live');
    await settle();
    controller.abort();
    expect(bus.stats().backlog).toBe(1);
    gate.resolve();
    expect([await live, log]).toEqual(['live', [0, 'live']]);
  });

  it('drops one that timed out, and one that was aborted before its turn', async () => {
    const { bus, clock, log, gate } = setUpBusy();
    const controller = new AbortController();
    bus('a').broadcast('first');
    track(bus('a').request('slow', { timeout: 10 }));
    track(bus('a').request('aborted', { signal: controller.signal }));
    controller.abort();
    await settle();
    clock.increment(10);
    gate.resolve();
    await bus.settled();
    expect([log, bus.stats().backlog]).toEqual([['first'], 0]);
  });

  it('goes on with the rest of a paused backlog when its first entry is dropped', async () => {
    const { bus, clock, log, gate, handle } = setUpBusy();
    bus('a').broadcast('first');
    track(bus('a').request('gone', { timeout: 10 }));
    bus('a').broadcast('last');
    await settle();
    handle.pause();
    gate.resolve();
    await settle();
    clock.increment(10);
    handle.resume();
    await bus.settled();
    expect(log).toEqual(['first', 'last']);
  });

  it('still delivers a request that done() closed, and one that another listener answered', async () => {
    const { bus, log, gate } = setUpBusy();
    bus('a').listen((data, respond) => data === 'answered' && respond());
    await bus('a').broadcast('first').request('answered');
    track(bus('a').request('closed'));
    await bus('a').done();
    gate.resolve();
    await bus.settled();
    expect(log).toEqual(['first', 'answered', 'closed']);
  });
});

describe.each(['waitForNewData', 'waitForNewEvent', 'waitForResponse', 'request', 'requestAll'])(
  'a %s that the whileActive which it started ends',
  (method) => {
    const call = (handle, options) =>
      method.startsWith('request') ? handle[method](1, options) : handle[method](options);

    it('rejects with the reason of its signal', async () => {
      const { bus } = setUp();
      const controller = new AbortController();
      bus('a').whileActive(() => controller.abort('stop'));
      await expect(call(bus('a'), { signal: controller.signal })).rejects.toBe('stop');
      await bus().done();
      expect(bus.stats()).toEqual(EMPTY);
    });

    it('rejects when its handle is disposed', async () => {
      const { bus } = setUp();
      const handle = bus('a');
      bus('a').whileActive(() => handle.dispose());
      await expect(call(handle)).rejects.toThrow(QuickListenerClosedError);
      expect(bus.state('a')).toBe('idle');
    });
  },
);

describe('a signal with no reason', () => {
  const bare = (aborted) => Object.assign(new EventTarget(), { aborted });
  const calls = [
    ['a wait', (handle, signal) => handle.waitForNewData({ signal })],
    ['a stream', (handle, signal) => collect(handle.stream({ signal }))],
    ['addStream', (handle, signal) => handle.addStream(new ReadableStream(), { signal })],
  ];

  it.each(calls)('rejects %s with an AbortError, whenever it aborts', async (_name, call) => {
    const { bus } = setUp();
    await expect(call(bus('a'), bare(true))).rejects.toMatchObject({ name: 'AbortError' });
    const signal = bare(false);
    const pending = call(bus('a'), signal);
    Object.assign(signal, { aborted: true }).dispatchEvent(new Event('abort'));
    await expect(pending).rejects.toMatchObject({ name: 'AbortError' });
  });
});

it.each([0, 3, 6])(
  "runs a user's wait chart for a broadcastAndWait whose listener has %i awaits",
  async (awaits) => {
    const seen = [];
    const resolved = { type: 'final', entry: ['resolve', () => seen.push('resolved')] };
    const { bus } = setUp({
      machines: { wait: { ...waitChart, states: { ...waitChart.states, resolved } } },
    });
    const handle = bus('a').listen(async () => {
      for (const each of range(awaits)) await Promise.resolve(each);
    });
    expect([await handle.broadcastAndWait(), seen]).toEqual([handle, ['resolved']]);
  },
);

describe('the error of a call says what went wrong', () => {
  it.each(['broadcastAndWait', 'request', 'requestAll'])('with the first cause, for %s', async (method) => {
    const handle = setUp()
      .bus('a')
      .listen(throwing(new Error('disk full')))
      .listen(throwing('other'));
    await expect(handle[method]()).rejects.toThrow(/listeners failed\. First cause: disk full$/);
  });

  it.each([
    ['returns', (data) => data],
    ['resolves', async (data) => data],
  ])('when a listener %s and never responds', async (_name, callback) => {
    const { bus, clock } = setUp();
    const answer = track(bus('a').listen(callback, { name: 'quote' }).request(1, { timeout: 5 }));
    await settle();
    clock.increment(5);
    await settle();
    expect(answer.value).toBeInstanceOf(QuickListenerTimeoutError);
    expect(answer.value.message).toContain('The listener "quote" finished without responding');
  });

  it('without blaming a logger while another listener is still running', async () => {
    const { bus, clock } = setUp();
    bus().listen(function log() {});
    const answer = track(
      bus('a')
        .listen(() => new Promise(() => {}))
        .request(1, { timeout: 5 }),
    );
    await settle();
    clock.increment(5);
    await settle();
    expect(answer.value.message).toContain('Raise timeout');
  });

  it('when a listener filters a request out', async () => {
    const { bus } = setUp();
    bus('a').listen(() => {}, { name: 'big', where: (data) => data > 9 });
    await expect(bus('a').request(1)).rejects.toThrow('"big" is there, but its where option filtered');
  });
});

describe('a timeout on the real clock', () => {
  const activeTimers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;

  it('gets no timer until its wait has lasted, and counts from the call', async () => {
    const before = activeTimers();
    const startedAt = performance.now();
    const wait = createBus()('a').waitForNewData({ timeout: 20 });
    expect(activeTimers()).toBe(before);
    await expect(wait).rejects.toThrow(QuickListenerTimeoutError);
    expect(performance.now() - startedAt).toBeGreaterThanOrEqual(20);
  });

  it('runs on when the answer is a promise that never settles', async () => {
    const handle = createBus()('a').listen((_data, respond) => respond(new Promise(() => {})));
    await expect(handle.request(1, { timeout: 1 })).rejects.toThrow(QuickListenerTimeoutError);
  });

  it('stays on the real clock when timers are faked after the call, and on the fake one before', async () => {
    onTestFinished(() => vi.useRealTimers());
    const handle = createBus()('a');
    const real = handle.waitForNewData({ timeout: 1 });
    vi.useFakeTimers();
    const fake = handle.waitForNewData({ timeout: 60_000 });
    vi.advanceTimersByTime(60_000);
    await expect(fake).rejects.toThrow(QuickListenerTimeoutError);
    await expect(real).rejects.toThrow(QuickListenerTimeoutError);
  });
});
