import { describe, expect, it } from 'vitest';
import { QuickListenerLimitError, QuickListenerTypeError } from '../../../src/index.js';
import { deferred, EMPTY, range, settle, setUp, track } from '../../harness.js';
import { portOf } from '../../../src/bus/port.js';

/** A listener on "jobs" whose calls run until `finish` is called with their data. */
function setUpWorker(options) {
  const scene = setUp();
  const calls = new Map();
  const work = (job) => calls.set(job, deferred()).get(job).promise;
  const jobs = scene.bus('jobs').listen(work, { concurrency: 1, onDone: scene.note('done'), ...options });
  const finish = (job, error) => {
    calls.get(job)[error ? 'reject' : 'resolve'](error);
    return settle();
  };
  const send = (count) => {
    for (const job of range(count)) jobs.broadcast(job);
    return settle();
  };
  return { ...scene, jobs, send, finish, started: () => [...calls.keys()] };
}

describe('concurrency', () => {
  it('runs at most that many calls, started in order, and delays nobody else', async () => {
    const { bus, jobs, log, send, finish, started } = setUpWorker({ concurrency: 2 });
    jobs.listen((job) => log.push(job));
    await send(5);
    expect([started(), log, bus.stats().backlog]).toEqual([[0, 1], range(5), 3]);
    await finish(1);
    expect(started()).toEqual([0, 1, 2]);
  });

  it('goes on after a failure', async () => {
    const { unhandled, send, finish, started } = setUpWorker({});
    await send(2);
    await finish(0, 'failed');
    expect([started(), unhandled]).toEqual([[0, 1], ['failed']]);
  });

  it('runs a check when its call is due', async () => {
    let isWanted = true;
    const { unheard, send, finish, started } = setUpWorker({ where: () => isWanted });
    await send(2);
    isWanted = false;
    await finish(0);
    expect([started(), unheard]).toEqual([[0], [[1, 'ignored']]]);
  });

  it('works off a long backlog behind one slow call', async () => {
    const { bus } = setUp();
    let calls = 0;
    const jobs = bus('jobs').listen(() => (calls++ === 0 ? settle() : undefined), { concurrency: 1 });
    for (const job of range(50_000)) jobs.broadcast(job);
    await bus.settled();
    expect(calls).toBe(50_000);
  });

  it.each([
    ['drop-oldest', 1, 2],
    ['drop-newest', 2, 1],
  ])('bounds its backlog under %s', async (overflow, dropped, kept) => {
    const { bus, unheard, send, finish, started } = setUpWorker({ maxBacklog: 1, overflow });
    await send(3);
    await finish(0);
    expect([started(), unheard, bus.stats().dropped]).toEqual([[0, kept], [[dropped, 'dropped']], 1]);
  });

  it('fails after its backlog when that overflows', async () => {
    const { unhandled, send, finish, started } = setUpWorker({ maxBacklog: 1 });
    await send(3);
    await finish(0);
    await finish(1);
    expect([started(), unhandled]).toEqual([[0, 1], [expect.any(QuickListenerLimitError)]]);
  });

  it('starts nothing while it is paused', async () => {
    const { jobs, send, finish, started } = setUpWorker({});
    await send(3);
    jobs.pause();
    await finish(0);
    expect(started()).toEqual([0]);
    jobs.resume();
    await settle();
    expect(started()).toEqual([0, 1]);
  });

  it('gets onDone after its last call has finished, for which done() does not wait', async () => {
    const { jobs, log, send, finish } = setUpWorker({});
    await send(2);
    await jobs.done();
    await finish(0);
    expect(log).toEqual([]);
    await finish(1);
    expect(log).toEqual(['done']);
  });

  it('is waited for by broadcastAndWait, settled and shutdown', async () => {
    const { bus, jobs, log, finish } = setUpWorker({});
    const waits = [jobs.broadcast(0).broadcastAndWait(1), bus.settled(), bus.shutdown()].map(track);
    await settle();
    await finish(0);
    expect(waits.map(({ status }) => status)).toEqual(['pending', 'pending', 'pending']);
    await finish(1);
    expect([waits.map(({ status }) => status), log]).toEqual([
      ['resolved', 'resolved', 'resolved'],
      ['done'],
    ]);
  });

  it('answers requests one at a time', async () => {
    const { bus } = setUp();
    let balance = 0;
    const deposit = async (amount, respond) => {
      const before = balance;
      await settle();
      respond((balance = before + amount));
    };
    const account = bus('deposit').listen(deposit, { concurrency: 1 });
    expect(await Promise.all([1, 2, 3].map((amount) => account.request(amount)))).toEqual([1, 3, 6]);
  });

  it('drops its backlog at dispose(), and reports it', async () => {
    const { bus, jobs, unheard, send, finish, started } = setUpWorker({});
    await send(2);
    jobs.dispose();
    await finish(0);
    expect([started(), unheard, bus.stats()]).toEqual([[0], [[1, 'closed']], { ...EMPTY, keys: 1 }]);
  });

  it('has no bound at Infinity', async () => {
    const { send, started } = setUpWorker({ concurrency: Infinity });
    await send(3);
    expect(started()).toEqual([0, 1, 2]);
  });

  it.each([0, -1, 1.5, NaN, '1', true, null])('refuses %o', (concurrency) => {
    expect(() => setUpWorker({ concurrency })).toThrow(QuickListenerTypeError);
    expect(() => setUpWorker({ concurrency })).toThrow(/concurrency.*whole number/);
  });

  it('counts an event that waits its turn as reached', async () => {
    const { bus, log } = setUp();
    portOf(bus, 'test').observe(({ type, reached }) => type === 'delivered' && log.push(reached));
    await bus('a').listen(settle, { concurrency: 1 }).broadcast().broadcastAndWait();
    expect(log).toEqual([1, 1]);
  });
});
