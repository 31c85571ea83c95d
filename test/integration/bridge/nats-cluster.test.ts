import { setTimeout } from 'node:timers/promises';
import { jetstreamManager } from '@nats-io/jetstream';
import { QuickListenerClosedError, QuickListenerNoListenerError } from 'quick-listener';
import { bridge } from 'quick-listener/bridge';
import { describe, expect, it } from 'vitest';
import release1 from '../../bridge/release-0.1.0.js';
import release2 from '../../bridge/release-0.2.0.js';
import { expectTracesToCross, startTracing } from '../../bridge/tracing.js';
import { range } from '../../harness.js';
import { startCluster } from './nats-cluster.js';
import { eventually, PATIENT, SOON, startBus, startServer, temporaryFolder } from './nats-parts.js';

const MEMBER = { group: 'workers', direction: 'in' };
const CALLER = { direction: 'out' };
/** A link announces itself once a second, and this leaves time for a busy machine. */
const TIME_TO_MEET = 3_000;

const sorted = (numbers) => numbers.toSorted((first, second) => first - second);
const echo = (data, respond) => respond(data);

/** Calls `send` with rising numbers, a few each millisecond, until `work` ends. Gives what the calls returned. */
async function underLoad(send, work, { each = 3, every = 1 } = {}) {
  const results = [];
  const timer = setInterval(() => range(each).forEach(() => results.push(send(results.length))), every);
  await work().finally(() => clearInterval(timer));
  return results;
}

describe('one-of-a-group', () => {
  it('handles what comes late while a member on another node drains and rejoins', async () => {
    const { nodes } = await startCluster(2);
    const heard = [];
    const [steady, rolling] = await Promise.all(nodes.map((node) => startBus(node, ['job'], MEMBER)));
    for (const { bus } of [steady, rolling]) bus('job').listen((number) => void heard.push(number));
    const sender = await startBus(nodes[0], ['job'], CALLER);
    const seenBySteady = [];
    steady.bus('job').listen((number) => void seenBySteady.push(number));
    const { length } = await underLoad(
      (number) => sender.bus('job').broadcast(number),
      async () => {
        let { link } = rolling;
        for (const _ of range(60)) {
          await link.drain();
          link = bridge(rolling.bus, rolling.transport, { keys: ['job'], ...MEMBER });
          await link.ready;
          await setTimeout(10);
        }
      },
    );
    await eventually(() => heard.length).toBe(length);
    expect(sorted(heard)).toEqual(range(length));
    // Otherwise nothing came late, and the test has shown nothing.
    expect(seenBySteady).not.toEqual(sorted(seenBySteady));
    expect([sender, steady, rolling].flatMap(({ faults }) => faults)).toEqual([]);
  });

  it.each([
    ['this version', undefined],
    ['release 0.2.0', release2],
    ['release 0.1.0', release1],
  ])('gives a member no share of the requests of %s until it listens', async (_name, library) => {
    const { nodes } = await startCluster(2);
    (await startBus(nodes[0], ['job'], MEMBER)).bus('job').listen(echo);
    const { bus } = await startBus(nodes[0], ['job'], { library });
    const late = await startBus(nodes[1], ['job'], MEMBER);
    const ask = () => Promise.all(range(40).map((number) => setTimeout(number).then(() => askOne(number))));
    const askOne = (number) => bus('job').request(number, SOON);
    expect(await ask()).toEqual(range(40));

    let share = 0;
    late.bus('job').listen((number, respond) => respond((share++, number)));
    expect(await ask()).toEqual(range(40));
    await eventually(() => ask().then(() => share)).toBeGreaterThan(0);
  });

  it('gives a member its share once its bus retains a key', async () => {
    const server = await startServer();
    const member = await startBus(server, ['price'], MEMBER);
    const { bus } = await startBus(server, ['price'], CALLER);
    const price = member.bus('price').retain();
    await member.connection.flush();
    bus('price').broadcast(42);
    await eventually(() => price.latest()).toBe(42);
  });

  it('says at once that nobody listens while no member has a receiver', async () => {
    const server = await startServer();
    await startBus(server, ['job'], MEMBER);
    const { bus } = await startBus(server, ['job'], { ...CALLER, ...PATIENT });
    await expect(bus('job').request(1, SOON)).rejects.toBeInstanceOf(QuickListenerNoListenerError);
  });
});

describe('peers-meet-again', () => {
  it('gathers from a peer after the route was cut during a request', async () => {
    const { nodes, cut, heal } = await startCluster(2);
    const [caller, worker] = [await startBus(nodes[0], null, CALLER), await startBus(nodes[1], null)];
    const signals = [];
    worker.bus('slow').listen((_data, { signal }) => void signals.push(signal));
    worker.bus('job').listen(echo);
    await eventually(() => caller.bus('job').requestAll(0, SOON)).toEqual([0]);
    const request = caller.bus('slow').request(0, SOON);
    await eventually(() => signals.length).toBe(1);
    cut();
    await expect(request).rejects.toBeInstanceOf(QuickListenerClosedError);
    await eventually(() => signals[0].aborted).toBe(true);
    await heal();
    await setTimeout(TIME_TO_MEET);
    expect(await caller.bus('job').requestAll(1, SOON)).toEqual([1]);
  });

  it('gathers from every node when the links connected before the routes had formed', async () => {
    const { nodes, heal } = await startCluster(3, { isCut: true });
    const { bus } = await startBus(nodes[0], ['job'], CALLER);
    for (const [index, node] of nodes.entries())
      (await startBus(node, ['job'])).bus('job').listen((_data, respond) => respond(index));
    await heal();
    await setTimeout(TIME_TO_MEET);
    expect(sorted(await bus('job').requestAll(0, SOON))).toEqual([0, 1, 2]);
  });

  it.each([
    ['a caller of release 0.2.0', release2, undefined],
    ['a worker of release 0.2.0', undefined, release2],
    ['a worker of release 0.1.0', undefined, release1],
  ])('meets %s that connected before the route had formed', async (_name, callers, workers) => {
    const { nodes, heal } = await startCluster(2, { isCut: true });
    const caller = await startBus(nodes[0], ['job'], { library: callers });
    const worker = await startBus(nodes[1], ['job'], { library: workers });
    worker.bus('job').listen(echo);
    await heal();
    await eventually(() => caller.bus('job').requestAll(1, SOON)).toEqual([1]);
    expect([caller.faults, worker.faults]).toEqual([[], []]);
  });

  it('counts what was sent while the route was cut, although nothing is sent afterwards', async () => {
    const { nodes, cut, heal } = await startCluster(2);
    const [sender, auditor] = [
      await startBus(nodes[0], ['news'], CALLER),
      await startBus(nodes[1], ['news']),
    ];
    auditor.bus('news').listen(echo);
    await eventually(() => sender.bus('news').requestAll(0, SOON)).toEqual([0]);
    cut();
    for (const number of range(25)) await sender.bus('news').broadcastAndWait(number);
    await sender.connection.flush();
    await heal();
    await eventually(() => auditor.faults).toMatchObject([{ name: 'QuickListenerLossError', count: 25 }]);
  });
});

describe('disconnect-loses', () => {
  it('runs no request twice while the nodes restart in turn, and says of each that fails that it may have run', async () => {
    const { nodes, roll } = await startCluster(3);
    const from = (first) => ({
      client: { noRandomize: true, servers: range(3).map((step) => nodes[(first + step) % 3].address) },
    });
    const runs = [];
    for (const index of [1, 2]) {
      (await startBus(nodes[index], ['job'], { ...MEMBER, ...from(index) }))
        .bus('job')
        .listen((number, respond) => setTimeout(20, runs.push(number)).then(() => respond(number)));
    }
    const { bus } = await startBus(nodes[0], ['job'], { ...CALLER, ...from(0) });
    const ask = (number) =>
      bus('job')
        .request(number, SOON)
        .catch((error) => error);
    await eventually(() => ask(-1)).toBe(-1);
    const rollAll = async () => {
      for (const index of range(3)) await roll(index);
    };
    const outcomes = await Promise.all(await underLoad(ask, rollAll, { each: 1, every: 5 }));
    const failures = outcomes.filter((outcome, number) => outcome !== number);
    expect(failures.filter(({ message }) => !message.includes('It may have been handled'))).toEqual([]);
    expect(failures.length).toBeLessThan(outcomes.length / 4);
    expect(runs.filter((number, place) => number >= 0 && runs.indexOf(number) !== place)).toEqual([]);
    expect(await ask(-1)).toBe(-1);
  });
});

describe('traces-cross', () => {
  it("makes the span of a listener on another node a child of the caller's", async () => {
    const tracing = startTracing();
    const { nodes } = await startCluster(2);
    const options = { openTelemetry: tracing.api };
    const [near, far] = [await startBus(nodes[0], null, options), await startBus(nodes[1], null, options)];
    far.bus('ping').listen(echo);
    await eventually(() => near.bus('ping').requestAll(0, SOON)).toEqual([0]);
    await expectTracesToCross(tracing, near.bus, far.bus);
  });
});

describe('bridge-faults-are-reported', () => {
  it("ignores the acknowledgements of a JetStream stream that covers the bridge's subject", async () => {
    const server = await startServer({ config: { jetstream: { store_dir: temporaryFolder() } } });
    const { connection } = await startBus(server, []);
    const { streams } = await jetstreamManager(connection);
    await streams.add({ name: 'everything', subjects: ['test.>'] });
    const [caller, worker] = [
      await startBus(server, ['job'], { ...CALLER, peerTimeout: 1_000 }),
      await startBus(server, ['job']),
    ];
    // It is slow enough for the caller to send probes, which the stream acknowledges too.
    worker.bus('job').listen((data, respond) => setTimeout(600).then(() => respond(data)));
    expect(await caller.bus('job').request(1, SOON)).toBe(1);
    expect((await streams.info('everything')).state.messages).toBeGreaterThan(0);
    expect([caller.faults, worker.faults]).toEqual([[], []]);
  });
});
