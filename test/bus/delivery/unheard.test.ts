import { afterEach, describe, expect, it, vi } from 'vitest';
import { createBus, QuickListenerNoListenerError } from '../../../src/index.js';
import { deferred, range, settle, setUp, throwing, track } from '../../harness.js';
import { MUTING, setUpWith } from '../actors/edited-charts.js';

const error = new Error('disk full');
const ignore = () => {};

afterEach(() => vi.restoreAllMocks());

describe('unheard', () => {
  it.each([
    ['nobody', ignore, 'no-listener'],
    [
      'a passive listener',
      (handle) => handle.listen(ignore, { onError: ignore, passive: true }),
      'no-listener',
    ],
    ['a listener with no onError', (handle) => handle.listen(ignore), 'ignored'],
    ['a wait for data', (handle) => track(handle.waitForNewData()), 'ignored'],
    ['a full backlog', (handle) => handle.events({ maxBacklog: 0, overflow: 'drop-newest' }), 'dropped'],
    ['a listener with onError', (handle) => handle.listen(null, { onError: ignore })],
    ['a stream', (handle) => handle.stream()],
    ['a wait for any event', (handle) => handle.waitForNewEvent()],
  ])('judges an error that meets %s', async (_name, join, reason) => {
    const { bus, unheard } = setUp();
    void join(bus('job'));
    await bus('job').broadcastAndWait(error);
    expect(unheard).toEqual(reason ? [[error, reason]] : []);
  });

  it.each([
    ['resume', 'ignored'],
    ['dispose', 'closed'],
  ])('judges what a paused listener holds at its %s', async (method, reason) => {
    const { bus, unheard } = setUp();
    const handle = bus('job').listen(ignore).pause().broadcast(error);
    await settle();
    expect(unheard).toEqual([]);
    handle[method]();
    await settle();
    expect(unheard).toEqual([[error, reason]]);
  });

  it('reports data once for a broadcast, and neither a request nor done', async () => {
    const { bus, unheard } = setUp();
    for (const key of ['a', 'b']) bus(key).listen(ignore, { where: () => false });
    bus(['a', 'b']).broadcast(1);
    await expect(bus('a').request(2)).rejects.toThrow(QuickListenerNoListenerError);
    await bus('nobody').done();
    expect(unheard).toEqual([[1, 'ignored']]);
  });

  it("warns by default of each key's first error, within a bound", async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(ignore);
    const bus = createBus();
    bus('job').listen(ignore).broadcast(error).broadcast(error);
    bus('quiet').broadcast('data');
    await settle();
    expect(warn.mock.calls).toEqual([
      ['[quick-listener]', expect.stringMatching(/key "job".*onError/), error],
    ]);
    for (const key of range(3000)) bus(`key ${key}`).broadcast(error);
    await settle();
    expect(warn).toHaveBeenCalledTimes(1000);
  });

  it("can be set by configure, and its handler's failure is reported", async () => {
    const { bus, unhandled } = setUp();
    bus.configure({ onUnheard: throwing('broken') });
    await bus('a').broadcastAndWait(1);
    expect(unhandled).toEqual(['broken']);
  });

  it("gives 'refused' for a silent key, and not for what an action sends on its way to deliver", async () => {
    const welcome = () => void bus('a').broadcast('welcome');
    const muted = { ...MUTING.muted, exit: welcome };
    const { bus, unheard } = setUpWith('key', { ...MUTING, muted });
    bus('a').listen(null, { passive: true });
    bus.send('a', 'mute');
    bus('a').broadcast('muted');
    bus.send('a', 'unmute');
    await settle();
    expect(unheard).toEqual([
      ['muted', 'refused'],
      ['welcome', 'no-listener'],
    ]);
  });
});

describe('passive', () => {
  it('hears everything, and leaves a request to fail fast', async () => {
    const { bus, log, note } = setUp();
    bus().listen(note('log'), { passive: true });
    bus('broken').listen(throwing(error));
    await expect(bus('mistyped').request(1)).rejects.toThrow(QuickListenerNoListenerError);
    await expect(bus('broken').request(2)).rejects.toBe(error);
    expect(log).toEqual(['log:1', 'log:2']);
  });

  it('cannot answer', async () => {
    const { bus } = setUp();
    const signals = [];
    bus('a').listen((_data, respond) => respond(signals.push(respond.signal)), { passive: true });
    bus('a').listen((_data, respond) => respond('real'));
    const response = bus('a').waitForResponse();
    expect([await bus('a').request(), (await response).data, signals]).toEqual(['real', 'real', [undefined]]);
  });

  it('neither holds up nor fails a broadcastAndWait', async () => {
    const { bus, unhandled } = setUp();
    bus('a').listen(() => deferred().promise, { passive: true });
    bus('a').listen(ignore, { passive: true }).pause();
    bus('a').listen(throwing(error), { passive: true });
    await bus('a').broadcastAndWait(1);
    expect(unhandled).toEqual([error]);
  });
});

describe('asker-has-gone', () => {
  function setUpAsked() {
    const world = setUp();
    const responds = [];
    world.bus('a').listen((_data, respond) => void responds.push(respond));
    return { ...world, responds, asker: world.bus('a'), controller: new AbortController() };
  }

  it.each([
    ['times out', {}, ({ clock }) => clock.increment(5), 'QuickListenerTimeoutError'],
    ['falls back', { onTimeout: ignore }, ({ clock }) => clock.increment(5), 'QuickListenerTimeoutError'],
    ['aborts', {}, ({ controller }) => controller.abort(), 'AbortError'],
    ['is disposed', {}, ({ asker }) => asker.dispose(), 'QuickListenerClosedError'],
    ['is closed by done()', {}, ({ asker }) => asker.done(), 'QuickListenerClosedError'],
  ])('aborts, whenever it is first read, if the caller %s', async (_name, options, leave, reason) => {
    const world = setUpAsked();
    for (const _ of [1, 2])
      track(world.asker.request(1, { timeout: 5, signal: world.controller.signal, ...options }));
    await settle();
    const { signal } = world.responds[0];
    expect([signal instanceof AbortSignal, signal.aborted]).toEqual([true, false]);
    await leave(world);
    expect([signal.reason.name, world.responds[1].signal.reason.name]).toEqual([reason, reason]);
  });

  it('does not abort at an answer, and is undefined for a broadcast', async () => {
    const { asker, clock, responds } = setUpAsked();
    track(asker.request(1, { timeout: 5 }));
    await asker.broadcast(2).broadcastAndWait(3);
    responds[0]('answer');
    clock.increment(5);
    expect(responds.map(({ signal }) => signal?.aborted)).toEqual([false, undefined, undefined]);
  });

  it('gives the same signal at each read', async () => {
    const handle = setUp()
      .bus('a')
      .listen((_data, respond) => respond(respond.signal === respond.signal));
    expect(await handle.request()).toBe(true);
  });

  it('does not abort for an abort that the chart has passed over', async () => {
    const { bus, log } = setUpWith('response', { pending: { on: { abort: {} } } });
    const controller = new AbortController();
    const handle = bus('a').listen((_data, respond) => {
      controller.abort();
      respond(new Error('no'));
      log.push(respond.signal.aborted);
    });
    await expect(handle.request(1, { signal: controller.signal })).rejects.toThrow('no');
    expect(log).toEqual([false]);
  });
});

describe('events-are-not-read-back', () => {
  const spoil = (event) =>
    Object.assign(event, { data: 'spoilt', id: -1, type: 'done', key: 'x', keys: ['x'] });

  it('gives each receiver the event as it was sent, and each response its asker', async () => {
    const { bus } = setUp();
    const events = [];
    bus('a').listen((_data, _respond, event) => void spoil(event));
    bus('a').stream({ where: (_data, event) => spoil(event) });
    const first = bus('a').waitForNewEvent().then(spoil);
    bus('a').listen(async (data, respond, event) => {
      await first;
      events.push({ ...event });
      spoil(event);
      respond(data);
    });
    const response = bus('a').waitForResponse();
    expect(await bus('a').request(1)).toBe(1);
    const sent = { type: 'data', id: 1, key: 'a', keys: ['a'], data: 1, error: undefined };
    expect([events, (await response).event]).toEqual([[sent], sent]);
  });
});
