// A NATS cluster on loopback. Every route passes through a proxy, which can delay it and cut it.
import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { connect } from '@nats-io/transport-node';
import { onTestFinished } from 'vitest';
import { range } from '../../harness.js';
import { eventually, startServer } from './nats-parts.js';

/** Stands in front of the route port of one node. */
async function startProxy(routes, findPort) {
  const forward = (from, to) => {
    routes.sockets.add(from.setNoDelay());
    // Timers of one length fire in order, so the bytes keep theirs.
    from.on('data', (bytes) => setTimeout(() => to.write(bytes), routes.delay));
    from.on('error', () => {});
    from.on('close', () => {
      routes.sockets.delete(from);
      setTimeout(() => to.destroy(), routes.delay);
    });
  };
  const proxy = createServer((near) => {
    if (routes.isCut || !findPort()) return void near.destroy();
    const far = createConnection(findPort(), '127.0.0.1');
    forward(near, far);
    forward(far, near);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void proxy.close());
  await once(proxy, 'listening');
  return `127.0.0.1:${proxy.address().port}`;
}

/** Resolves when a client of each node can reach a client of every other. */
async function formed(nodes) {
  const clients = await Promise.all(nodes.map(({ address }) => connect({ servers: address })));
  try {
    for (const [index, client] of clients.entries())
      client.subscribe(`formed.${index}`, { callback: (_error, message) => message.respond() });
    const askAll = (client) => range(nodes.length).map((index) => client.request(`formed.${index}`));
    await eventually(() => Promise.all(clients.flatMap(askAll))).toBeDefined();
  } finally {
    await Promise.all(clients.map((client) => client.close()));
  }
}

/** `delay` is in milliseconds, each way. With `isCut`, the nodes find each other only at `heal()`. */
export async function startCluster(size, { delay = 1, isCut = false } = {}) {
  const routes = { delay, isCut, sockets: new Set() };
  const nodes = [];
  const proxies = await Promise.all(
    range(size).map((index) => startProxy(routes, () => nodes[index]?.routePort)),
  );
  // Two nodes that dial each other at once can each drop the other's route as a duplicate, and stay apart.
  // So a node dials only the earlier ones, and the address that it advertises leads nowhere.
  const deadEnd = await startProxy(routes, () => undefined);
  const startNode = async (index) => {
    const cluster = {
      name: 'test',
      listen: '127.0.0.1:-1',
      advertise: deadEnd,
      // A client then stays with the nodes that it was given.
      no_advertise: true,
      routes: proxies.slice(0, index).map((proxy) => `nats://${proxy}`),
    };
    const config = { server_name: `node-${index}`, cluster, lame_duck_grace_period: '100ms' };
    nodes[index] = await startServer({ port: nodes[index]?.port, config });
    await eventually(() => nodes[index].routePort).toBeGreaterThan(0);
  };
  for (const index of range(size)) await startNode(index);
  if (!isCut) await formed(nodes);
  return {
    nodes,
    cut: () => {
      routes.isCut = true;
      for (const socket of routes.sockets) socket.destroy();
    },
    heal: () => {
      routes.isCut = false;
      return formed(nodes);
    },
    /** Restarts a node in lame-duck mode, on the same port. */
    roll: async (index) => {
      await nodes[index].retire();
      await startNode(index);
      await formed(nodes);
    },
  };
}
