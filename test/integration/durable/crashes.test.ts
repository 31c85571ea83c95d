import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { collect, connectTo, eventually, openStore, range, sleep, startServer, startStore } from './parts.js';

const GROUPS = ['billing', 'mail'];
const MOST_SENDS = 100_000;
const patiently = (read) => expect.poll(read, { timeout: 60_000, interval: 250 });

/** The worker processes of one group, and the ids that they have handled. */
function createGroup(servers, options) {
  const folder = mkdtempSync(join(tmpdir(), 'quick-listener-workers-'));
  const log = join(folder, 'handled');
  writeFileSync(log, '');
  const children = new Set();
  const kill = (child) => child.kill('SIGKILL') && once(child, 'exit');
  const group = {
    name: options.group,
    children,
    handled: () => readFileSync(log, 'utf8').split('\n').slice(0, -1),
    async start() {
      const settings = { servers: servers.map(({ address }) => address), log, options };
      const child = fork(new URL('worker-process.js', import.meta.url), [JSON.stringify(settings)], {
        execArgv: [],
      });
      children.add(child.on('exit', () => children.delete(child)));
      await Promise.race([once(child, 'message'), once(child, 'exit')]);
    },
    killOne: () => kill([...children][0]),
    killAll: () => Promise.all([...children].map(kill)),
  };
  onTestFinished(async () => {
    await group.killAll();
    rmSync(folder, { recursive: true });
  });
  return group;
}

/** Sends steadily from several loops. One event in 200 always fails. A send that is rejected promises nothing. */
function startLoad(handle) {
  const stored = new Map();
  let [count, rejected, isOn] = [0, 0, true];
  const loops = range(8).map(async () => {
    while (isOn && count < MOST_SENDS) {
      const data = ++count % 200 === 0 ? 'fail' : count;
      await handle.send(data, { timeout: 1000 }).then(
        ({ id }) => stored.set(id, data),
        () => rejected++,
      );
      await sleep(15);
    }
  });
  const stop = async () => {
    isOn = false;
    await Promise.all(loops);
    return rejected;
  };
  onTestFinished(stop);
  return { stored, stop };
}

/** Puts two groups of two workers under load. */
async function startScene(servers, paid) {
  const options = { concurrency: 8, ackWait: 1000, delay: 20 };
  const groups = GROUPS.map((group) => createGroup(servers, { group, ...options }));
  const startWorkers = () => Promise.all(groups.flatMap((group) => [group.start(), group.start()]));
  await startWorkers();
  const load = startLoad(paid);
  const moreStored = async () => {
    const before = load.stored.size;
    await patiently(() => load.stored.size).toBeGreaterThan(before + 300);
  };
  /** Resolves once each group has handled events that were sent after this call. */
  const flowing = async () => {
    await moreStored();
    const newest = [...load.stored].findLast(([, data]) => data !== 'fail')[0];
    await patiently(() => groups.every((group) => group.handled().includes(newest))).toBe(true);
  };
  await flowing();
  return {
    flowing,
    async killWorkers() {
      await Promise.all(groups.map((group) => group.killOne()));
      await flowing();
      await Promise.all(groups.map((group) => group.killAll()));
      await Promise.all([sleep(3000), moreStored()]);
      await startWorkers();
      await flowing();
    },
    async expectNothingLost(title) {
      const rejected = await load.stop();
      const failing = [...load.stored].filter(([, data]) => data === 'fail').map(([id]) => id);
      const lines = [];
      for (const group of groups) {
        let dead;
        const findMissing = async () => {
          dead = (await paid.deadLetters(group.name, { limit: 1000 })).map(({ id }) => id);
          const accounted = new Set([...group.handled(), ...dead]);
          return [...load.stored.keys()].filter((id) => !accounted.has(id));
        };
        await patiently(findMissing).toEqual([]);
        expect(failing).not.toEqual([]);
        expect(dead).toEqual(expect.arrayContaining(failing));
        expect(group.children.size).toBe(2);
        const handled = group.handled();
        lines.push(
          `${group.name} ${handled.length - new Set(handled).size} duplicates, ${dead.length} dead letters`,
        );
      }
      console.log(
        `${title}: ${load.stored.size} stored (${failing.length} always fail), ${rejected} rejected; ${lines.join('; ')}`,
      );
    },
  };
}

/** A server with JetStream must be told its routes when it starts, so their ports are chosen first. */
async function freePorts(count) {
  const probes = range(count).map(() => createServer().listen(0, '127.0.0.1'));
  await Promise.all(probes.map((probe) => once(probe, 'listening')));
  const ports = probes.map((probe) => probe.address().port);
  await Promise.all(probes.map((probe) => once(probe.close(), 'close')));
  return ports;
}

function startMember(ports, index) {
  const routes = ports.map((port) => `nats://127.0.0.1:${port}`);
  const cluster = { name: 'test', listen: `127.0.0.1:${ports[index]}`, routes };
  return startServer({ server_name: `${index}`, cluster });
}

async function startCluster() {
  const ports = await freePorts(3);
  const servers = await Promise.all(range(3).map((index) => startMember(ports, index)));
  const { manager } = await connectTo(servers);
  await patiently(() => manager.streams.add({ name: 'probe', num_replicas: 3 })).toBeDefined();
  await manager.streams.delete('probe');
  return servers;
}

describe('nothing-stored-is-lost', () => {
  it('when workers and the only server are killed', async () => {
    const { server, paid } = await startStore();
    const scene = await startScene([server], paid);
    await scene.killWorkers();
    for (const _ of range(2)) {
      await server.kill();
      await sleep(500);
      await server.restart();
      await scene.flowing();
    }
    await scene.expectNothingLost('One server');
  });

  it('when workers and the leaders of three replicas are killed', async () => {
    const servers = await startCluster();
    const { paid, manager } = await openStore(servers, { replicas: 3 });
    const scene = await startScene(servers, paid);
    await scene.killWorkers();
    const [{ name }] = await manager.consumers.list('shop').next();
    for (const find of [() => manager.streams.info('shop'), () => manager.consumers.info('shop', name)]) {
      let cluster;
      const countCurrent = async () => {
        ({ cluster } = await find());
        return cluster.leader && cluster.replicas.filter(({ current }) => current).length;
      };
      await patiently(countCurrent).toBe(2);
      const leader = servers[Number(cluster.leader)];
      await leader.kill();
      await scene.flowing();
      await leader.restart();
    }
    await scene.expectNothingLost('Three replicas');
  });
});

describe('dead-letters-are-kept', () => {
  it('for an event that kills each worker that takes it', async () => {
    const { server, paid } = await startStore();
    const group = createGroup([server], { group: 'billing', attempts: 2, ackWait: 500, ordered: true });
    await paid.send('crash', { id: 'poison' });
    await paid.send('fine', { id: 'next' });
    for (const _ of range(2)) {
      await group.start();
      await eventually(() => group.children.size).toBe(0);
    }
    await group.start();
    await eventually(group.handled).toEqual(['poison', 'poison', 'next']);
    expect(await paid.deadLetters('billing')).toMatchObject([
      { id: 'poison', reason: 'unfinished', attempts: 2 },
    ]);
  });
});

describe('full-stream-refuses', () => {
  it('on three replicas too, and takes the same id once there is room', async () => {
    const { paid, manager } = await openStore(await startCluster(), { replicas: 3, maxBytes: 5000 });
    const sends = await Promise.allSettled(range(50).map((number) => paid.send(number, { id: `${number}` })));
    const refused = range(50).filter((number) => sends[number].status === 'rejected');
    expect(new Set(refused.map((number) => sends[number].reason.code))).toEqual(new Set(['stream-full']));
    await manager.streams.update('shop', { max_bytes: 100_000 });
    for (const number of refused)
      expect(await paid.send(number, { id: `${number}` })).toMatchObject({ duplicate: false });
    const { seen } = await collect(paid);
    await eventually(() => seen.toSorted((a, b) => a - b)).toEqual(range(50));
  });
});

describe('streams-wait-for-the-cluster', () => {
  it('creates a stream of three replicas once the third server has started', async () => {
    const ports = await freePorts(3);
    const servers = await Promise.all([0, 1].map((index) => startMember(ports, index)));
    const { manager } = await connectTo(servers);
    await patiently(() => manager.streams.add({ name: 'probe', num_replicas: 2 })).toBeDefined();
    const [{ paid }] = await Promise.all([
      openStore(servers, { replicas: 3 }),
      sleep(1000).then(() => startMember(ports, 2)),
    ]);
    await paid.send(1);
    expect((await manager.streams.info('shop')).config.num_replicas).toBe(3);
  }, 120_000);
});
