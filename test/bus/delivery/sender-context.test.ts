import { AsyncLocalStorage } from 'node:async_hooks';
import { from, Subject } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { createBus, QuickListenerData } from '../../../src/index.js';
import { settle, setUp, throwing, track } from '../../harness.js';
import { edit } from '../actors/edited-charts.js';

const storage = new AsyncLocalStorage();
const as = (user, call) => storage.run(user, call);

/** `see` notes who it runs as, and returns true so that it can be a check. */
function setUpSeeing(options = () => ({})) {
  const users = [];
  const see = () => users.push(storage.getStore()) > 0;
  return { users, see, ...setUp(options(see)) };
}

const failure = new Error('failure');

describe('sender-context', () => {
  it.each([
    ['onData', (handle, see) => handle.listen(see)],
    ['an async onData, after its await', (handle, see) => handle.listen(() => settle().then(see))],
    ['where', (handle, see) => handle.listen(null, { where: see })],
    ['guard', (handle, see) => handle.listen(null, { guard: see })],
    [
      'a schema',
      (handle, see) => handle.listen(null, { type: { '~standard': { validate: () => ({ value: see() }) } } }),
    ],
    ["a stream's check", (handle, see) => handle.stream({ where: see })],
    ["a wait's check", (handle, see) => track(handle.waitForNewData({ where: () => !see() }))],
    ['an observer', (handle, see) => from(handle).subscribe(see)],
    ['a passive listener', (handle, see) => handle.listen(see, { passive: true })],
    ['onStreamError', (handle, see) => handle.listen(throwing(failure), { onStreamError: see })],
    [
      'onStreamError of a rejection',
      (handle, see) => handle.listen(() => Promise.reject(failure), { onStreamError: see }),
    ],
    ['a call that waited its turn', (handle, see) => handle.listen(async () => see(), { concurrency: 1 })],
  ])('runs %s as each sender', async (_name, join) => {
    const { bus, users, see } = setUpSeeing();
    as('owner', () => join(bus('k'), see));
    for (const user of ['alice', 'bob']) as(user, () => bus('k').broadcast(1));
    bus('k').broadcast(1);
    await bus.settled();
    expect(users).toEqual(['alice', 'bob', undefined]);
  });

  it.each([
    ['broadcastAndWait', (handle) => handle.broadcastAndWait(1)],
    ['a serial broadcastAndWait', (handle) => handle.broadcastAndWait(1, { serial: true })],
    ['request', (handle) => handle.request(1)],
    ['requestAll', (handle) => handle.requestAll(1)],
    ['addStream', (handle) => handle.addStream([1])],
    ['an error', (handle) => handle.broadcastAndWait(failure)],
  ])('carries the context of %s', async (_name, send) => {
    const { bus, users, see } = setUpSeeing();
    bus('k').listen(settle);
    bus('k').listen(see, { onError: see });
    for (const user of ['alice', 'bob']) as(user, () => track(send(bus('k'))));
    await bus.settled();
    expect(users).toEqual(['alice', 'bob']);
  });

  it.each([false, true])('runs onDone as the caller of done() (paused: %s)', async (isPaused) => {
    const { bus, users, see } = setUpSeeing();
    const handle = bus('k').listen(see, { onDone: see });
    if (isPaused) handle.pause();
    as('alice', () => bus('k').broadcast(1));
    await as('bob', () => bus('k').done());
    as('carol', () => handle.resume());
    await settle();
    expect(users).toEqual(['alice', 'bob']);
  });

  it('runs onDone as the caller of shutdown()', async () => {
    const { bus, users, see } = setUpSeeing();
    bus('k').listen(settle, { onDone: see });
    const end = as('operator', () => bus.shutdown());
    as('alice', () => bus('k').broadcast(1));
    await end;
    expect(users).toEqual(['operator']);
  });

  it("runs the bus's handlers as the sender, whoever ends the wait", async () => {
    const { bus, users } = setUpSeeing((see) => ({ onUnhandledError: see, onUnheard: see }));
    const asker = bus('k').listen(throwing(failure));
    bus('k').listen(() => new Promise(() => {}));
    const paused = bus('paused').listen(null).pause();
    as('alice', () => track(asker.request(1)));
    as('bob', () => bus('nobody').broadcast(1));
    as('carol', () => bus('paused').broadcast(1));
    await settle();
    as('mallory', () => [asker, paused].forEach((handle) => handle.dispose()));
    expect(users).toEqual(['bob', 'alice', 'carol']);
  });

  it('runs onUnheard as the sender when a passive listener of that broadcast drops it as somebody else', async () => {
    const { bus, users } = setUpSeeing((see) => ({ onUnheard: see }));
    const holder = bus('a')
      .pause()
      .listen(() => {});
    const logger = bus('a')
      .pause()
      .listen(() => as('admin', holder.dispose), { passive: true });
    as('alice', () => bus('a').broadcast(1));
    await settle();
    logger.resume();
    await settle();
    expect(users).toEqual(['alice']);
  });

  it('runs whileActive as who asked for it, also inside its own call as somebody else', () => {
    const { bus, see, users } = setUpSeeing();
    const start = (key) => {
      see();
      if (key === 'a') as('admin', () => bus('b').listen(() => {}));
    };
    as('alice', () => bus().whileActive(start));
    bus('a').listen(() => {});
    expect(users).toEqual(['alice', 'alice']);
  });

  it('runs onTimeout, and the abort of respond.signal, as the asker', async () => {
    const { bus, clock, users, see } = setUpSeeing();
    bus('k').listen((_data, respond) => respond.signal.addEventListener('abort', see));
    as('alice', () => track(bus('k').request(1, { timeout: 5, onTimeout: see })));
    await settle();
    as('mallory', () => clock.increment(5));
    expect(users).toEqual(['alice', 'alice']);
  });

  it('runs what a chart held as its sender, and a replay and whileActive as who asked for them', async () => {
    const key = edit('key', {
      idle: { on: { join: 'holding' } },
      holding: { tags: ['admits', 'holds'], on: { go: 'active', done: 'draining' } },
    });
    const { bus, users, see } = setUpSeeing(() => ({ machines: { key } }));
    as('owner', () => bus('k').retain().whileActive(see));
    as('mallory', () => bus('k').listen(see));
    as('alice', () => bus('k').broadcast(1));
    await settle();
    as('mallory', () => bus.send('k', 'go'));
    await settle();
    as('bob', () => bus('k').listen(see, { replay: true }));
    await settle();
    expect(users).toEqual(['owner', 'alice', 'bob']);
  });

  it("runs an Observable's item as whoever emitted it", async () => {
    const { bus, users, see } = setUpSeeing();
    const subject = new Subject();
    as('owner', () => void bus('k').listen(see).addStream(subject));
    for (const user of ['alice', 'bob']) as(user, () => subject.next(1));
    await settle();
    expect(users).toEqual(['alice', 'bob']);
  });

  it('takes AsyncLocalStorage.snapshot as captureContext', async () => {
    const { bus, users, see } = setUpSeeing(() => ({ captureContext: () => AsyncLocalStorage.snapshot() }));
    bus('k').listen(see);
    for (const user of ['alice', 'bob']) as(user, () => bus('k').broadcast(1));
    await settle();
    expect(users).toEqual(['alice', 'bob']);
  });

  it.each([
    ['throws', throwing(failure), [failure, failure]],
    ['does nothing', () => {}, []],
    ['runs the task twice', (task) => [task(), task()], []],
  ])('delivers once when what captureContext gave %s', async (_name, run, reported) => {
    const { bus, log, note, unhandled } = setUp({ captureContext: () => run });
    bus('k').listen(note('k')).broadcast(1).broadcast(QuickListenerData(2));
    await settle();
    expect([log, unhandled]).toEqual([['k:1', 'k:2'], reported]);
  });

  it('refuses a broadcast when captureContext gives no function', () => {
    const bus = createBus({ captureContext: () => undefined });
    expect(() => bus('k').broadcast(1)).toThrow('The result of captureContext must be a function');
    expect(bus.stats().queued).toBe(0);
  });
});
