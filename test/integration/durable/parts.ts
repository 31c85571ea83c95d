import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { durable } from 'quick-listener/durable';
import { expect, onTestFinished } from 'vitest';
import { startJetStream } from '../../bench/durable-server.js';

export { setTimeout as sleep } from 'node:timers/promises';

export const eventually = (read) => expect.poll(read, { timeout: 30_000 });

export const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable('It should have been rejected.'),
    (error) => error,
  );

export async function startServer(config = {}) {
  const server = await startJetStream((folder) => {
    writeFileSync(join(folder, 'nats.conf'), JSON.stringify({ server_name: 'test', ...config }));
    return ['--config', join(folder, 'nats.conf')];
  });
  onTestFinished(() => server.remove());
  return server;
}

/** The bare client, as a service in another language would use it. */
export async function connectTo(servers, options = {}) {
  const connection = await connect({
    servers: [servers].flat().map(({ address }) => address),
    reconnectTimeWait: 100,
    maxReconnectAttempts: -1,
    ...options,
  });
  onTestFinished(() => connection.close());
  const manager = await jetstreamManager(connection, { checkAPI: false });
  return { connection, manager, client: manager.jetstream() };
}

/** A bus with a store on a connection of its own. `paid` is its handle on the key `order.paid`. */
export async function openStore(servers, { busOptions = {}, clientOptions = {}, ...options } = {}) {
  const bare = await connectTo(servers, clientOptions);
  const faults = [];
  const bus = createBus({ onUnhandledError: (error) => faults.push(error), ...busOptions });
  const { keys = ['order.paid', 'order.shipped'] } = options;
  const store = await durable(bus, bare.connection, { stream: 'shop', ...options, keys });
  return { ...bare, bus, faults, store, paid: keys.includes('order.paid') ? store('order.paid') : undefined };
}

export async function startStore({ config, ...options } = {}) {
  const server = await startServer(config);
  return { server, ...(await openStore(server, options)) };
}

/** Starts a worker that lists the data of the events that it is given. */
export async function collect(handle, options = {}) {
  const seen = [];
  const worker = await handle.work((data) => seen.push(data), { group: 'billing', ...options });
  return { seen, worker };
}

/** The state of the one consumer of the stream `shop`. */
export async function consumerOf(manager) {
  const consumers = await manager.consumers.list('shop').next();
  expect(consumers).toHaveLength(1);
  return consumers[0];
}

export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

export const range = (length) => Array.from({ length }, (_, index) => index);
