import { createBus, QuickListenerClosedError } from 'quick-listener';
import { bridge, natsTransport } from 'quick-listener/bridge';
import { describe, expect, it } from 'vitest';
import release from '../../bridge/release-0.1.0.js';
import { range } from '../../harness.js';
import { eventually, PATIENT, SOON, startBus, startProcess, startServer } from './nats-parts.js';

const GROUP = { group: 'workers' };
const sorted = (numbers) => numbers.toSorted((first, second) => first - second);

async function startWorker(server, keys, options) {
  const worker = { ...(await startBus(server, keys, options)), heard: [] };
  worker.bus().listen((data, respond) => {
    if (data === 'fail') throw new RangeError('too big');
    respond(void worker.heard.push(data));
  });
  return worker;
}

describe('one-of-a-group', () => {
  it.each([
    ['this version', undefined],
    ['release 0.1.0', release],
  ])('gives each event of %s to one member, and to each link outside', async (_name, library) => {
    const server = await startServer();
    const [one, two, outsider] = await Promise.all(
      [GROUP, GROUP, {}].map((options) => startWorker(server, ['a', 'b'], options)),
    );
    const { bus, faults, connection } = await startBus(server, null, { library, ...PATIENT });
    const addresses = ['a', 'b', ['b', 'a'], ['c', 'a', 'b'], null];
    for (const number of range(200)) {
      const handle = bus(addresses[number % addresses.length]);
      if (number % 2) handle.broadcast(number);
      else await handle.request(number);
    }
    await eventually(() => outsider.heard).toEqual(range(200));
    await eventually(() => sorted([...one.heard, ...two.heard])).toEqual(range(200));
    expect(Math.min(one.heard.length, two.heard.length)).toBeGreaterThan(40);

    await outsider.close();
    await connection.flush();
    await expect(bus('a').request('fail', { timeout: 20_000 })).rejects.toThrow('too big');
    expect([...faults, ...one.faults, ...two.faults].filter(({ message }) => message !== 'too big')).toEqual(
      [],
    );
  });

  it("spreads a new client's burst over the members", async () => {
    const server = await startServer();
    const workers = await Promise.all(range(2).map(() => startWorker(server, ['job'], GROUP)));
    const { bus } = await startBus(server, ['job']);
    await Promise.all(range(100).map((number) => bus('job').request(number)));
    expect(sorted(workers.flatMap(({ heard }) => heard))).toEqual(range(100));
    for (const { heard } of workers) expect(heard.length).toBeGreaterThan(15);
  });

  it('answers every request once while three workers are restarted in turn under load', async () => {
    const server = await startServer();
    const start = () => startProcess('w', server, ['job'], { ...GROUP, direction: 'in' });
    const workers = await Promise.all(range(3).map(start));
    const { bus, faults } = await startBus(server, ['job'], { direction: 'out', ...PATIENT });
    let [next, isLoaded] = [0, true];
    const load = Promise.all(
      range(50).map(async () => {
        while (isLoaded) {
          const number = next++;
          expect(await bus('job').request(number, { timeout: 30_000 })).toBe(number);
        }
      }),
    );
    const runs = [];
    for (const index of range(3)) {
      await eventually(async () => (await workers[index]('heard')).length).toBeGreaterThan(100);
      runs.push(await workers[index]('drain'));
      await workers[index].crash();
      workers[index] = await start();
    }
    isLoaded = false;
    await load;
    for (const worker of workers) runs.push(await worker('drain'));
    expect([sorted(runs.flat()), faults]).toEqual([range(next), []]);
  });

  it('loses nothing to a member that drains before it is ready', async () => {
    const server = await startServer();
    const steady = await startWorker(server, ['job'], GROUP);
    const { bus, connection } = await startBus(server, ['job'], { direction: 'out' });
    await bus('job').request(0);
    const [brief, heard] = [createBus(), []];
    brief('job').listen((data) => void heard.push(data));
    // On one connection, the server reads the broadcasts after the member's subscriptions.
    const link = bridge(brief, natsTransport(connection, { subject: 'test' }), { keys: ['job'], ...GROUP });
    for (const number of range(50)) await bus('job').broadcastAndWait(number + 1);
    expect(link.state).toBe('connecting');
    await link.drain();
    expect(heard).not.toEqual([]);
    await eventually(() => sorted([...steady.heard, ...heard])).toEqual(range(51));
  });

  it('hands nothing to a member that began to drain in an outage', async () => {
    const server = await startServer();
    const leaving = await startBus(server, ['job'], { ...GROUP, ...PATIENT });
    const finishes = [];
    leaving.bus('job').listen(() => new Promise((resolve) => finishes.push(resolve)));
    const { bus, link, faults } = await startBus(server, ['job'], { direction: 'out', ...PATIENT });
    bus('job').broadcast('long');
    await eventually(() => finishes.length).toBe(1);
    await server.kill();
    await eventually(() => [link.state, leaving.link.state]).toEqual(['interrupted', 'interrupted']);
    const drained = leaving.drain();
    for (const number of range(20)) bus('job').broadcast(number);
    const restarted = await startServer({ port: server.port });
    await eventually(() => [link.state, leaving.link.state]).toEqual(['open', 'draining']);
    const successor = await startProcess('w', restarted, ['job'], GROUP);
    await eventually(() => successor('heard')).toEqual(range(20));
    finishes[0]();
    await drained;
    expect([finishes.length, faults]).toEqual([1, []]);
  });

  it('fails the requests that a member had when it died, and no other', async () => {
    const server = await startServer();
    const survivor = await startWorker(server, ['job'], GROUP);
    const doomed = await startProcess('w', server, ['job'], GROUP);
    const { bus } = await startBus(server, ['job'], { peerTimeout: 3_000 });
    await bus('job').request(1_000);
    doomed.freeze();
    const outcomes = Promise.allSettled(range(40).map((number) => bus('job').request(number)));
    await eventually(() => survivor.heard.length).toBeGreaterThan(1);
    await doomed.crash();
    for (const [number, { reason }] of (await outcomes).entries()) {
      expect(reason).toEqual(
        survivor.heard.includes(number) ? undefined : expect.any(QuickListenerClosedError),
      );
    }
  });

  it.each([
    ['before the caller has met it', false],
    ['until the caller has given it up', true],
  ])('fails the requests that go to a member that hangs %s', async (_name, isMet) => {
    const server = await startServer();
    const survivor = await startWorker(server, ['job'], GROUP);
    const stuck = await startProcess('w', server, ['job'], GROUP);
    if (!isMet) stuck.freeze();
    const { bus } = await startBus(server, ['job'], { peerTimeout: 1_000 });
    const ask = (numbers) => Promise.allSettled(numbers.map((number) => bus('job').request(number, SOON)));
    if (isMet) {
      await ask(range(40));
      stuck.freeze();
      await ask(range(40));
    }
    const outcomes = await ask(range(40).map((number) => 100 + number));
    expect(outcomes.map(({ reason }) => reason?.name)).toEqual(
      range(40).map((number) =>
        survivor.heard.includes(100 + number) ? undefined : 'QuickListenerClosedError',
      ),
    );
    expect(outcomes.map(({ status }) => status)).toContain('rejected');
  });

  it("does not call a stuck member's requests unheard when the other member is replaced", async () => {
    const server = await startServer();
    const leaving = await startWorker(server, ['job'], GROUP);
    (await startProcess('w', server, ['job'], GROUP)).freeze();
    const { bus } = await startBus(server, ['job'], { peerTimeout: 2_000 });
    const outcomes = Promise.allSettled(range(40).map((number) => bus('job').request(number, SOON)));
    await startWorker(server, ['job'], GROUP);
    await leaving.drain();
    const names = (await outcomes).flatMap(({ reason }) => reason?.name ?? []);
    expect(new Set(names)).toEqual(new Set(['QuickListenerClosedError']));
  });

  it.each(['at once', 'after an await'])(
    'waits for members whose short jobs, run %s, block them for longer than peerTimeout in all',
    async (how) => {
      const server = await startServer();
      const options = { peerTimeout: 1_500 };
      for (const name of ['v', 'w'])
        await (
          await startProcess(name, server, ['crunch'], { ...GROUP, ...options })
        )('crunch', how);
      const { bus } = await startBus(server, ['crunch'], options);
      await bus('crunch').requestAll(0);
      const answers = await Promise.all(range(160).map(() => bus('crunch').request(50, SOON)));
      expect(answers).toEqual(Array(160).fill('done'));
    },
  );
});

describe('direction-limits', () => {
  it('serves one group at once after a restart of the server, and another when it is back', async () => {
    const server = await startServer();
    const prompt = await startWorker(server, ['a'], { group: 'prompt' });
    const outsider = await startWorker(server, ['news'], { library: release, ...PATIENT });
    const late = await Promise.all(range(2).map(() => startProcess('w', server, ['job', 'news'], GROUP)));
    const { bus, link, faults } = await startBus(server, null, { direction: 'out', ...PATIENT });
    await Promise.all([bus('a').request(0), bus('job').request(0)]);
    for (const worker of late) worker.freeze();
    await server.kill();
    await eventually(() => link.state).toBe('interrupted');
    const jobs = range(20).map((number) => bus('job').request(number + 1, SOON));
    for (const number of range(20)) bus('news').broadcast(number + 21);
    await startServer({ port: server.port });

    expect(await bus('a').request(1, SOON)).toBeUndefined();
    await eventually(() => outsider.heard.length).toBe(20);
    for (const worker of late) worker.thaw();
    await Promise.all(jobs);
    const heard = async () => (await Promise.all(late.map((worker) => worker('heard')))).flat();
    await eventually(async () => sorted(await heard())).toEqual(range(41));
    expect([prompt.heard, outsider.heard.length, faults, outsider.faults]).toEqual([[0, 1], 20, [], []]);
  });

  it('gathers at once after a restart of the server, and shares null-key events as before', async () => {
    const server = await startServer();
    const workers = await Promise.all(
      [GROUP, GROUP, {}].map((options) => startWorker(server, ['job'], { ...options, ...PATIENT })),
    );
    const { bus, link } = await startBus(server, null, PATIENT);
    const states = () => new Set([link, ...workers.map((worker) => worker.link)].map(({ state }) => state));
    await bus('job').requestAll(0, SOON);
    await server.kill();
    await eventually(states).toEqual(new Set(['interrupted']));
    await startServer({ port: server.port });
    await eventually(states).toEqual(new Set(['open']));
    bus().broadcast(1);
    expect(await bus('job').requestAll(2, SOON)).toHaveLength(2);
    await eventually(() => sorted(workers.flatMap(({ heard }) => heard))).toEqual([0, 0, 1, 1, 2, 2]);
  });

  it("keeps a caller's requests from the other callers' connections", async () => {
    const server = await startServer();
    await startWorker(server, ['job'], {});
    const [caller, other] = await Promise.all(
      range(2).map(() => startBus(server, ['job'], { direction: 'out' })),
    );
    for (const number of range(20)) await caller.bus('job').request(`${number}`.repeat(10_000));
    await other.connection.flush();
    expect(other.connection.stats().inBytes).toBeLessThan(5_000);
  });
});
