import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { bridge, natsTransport } from 'quick-listener/bridge';
import { expect, onTestFinished } from 'vitest';
import { freeze, startNats } from '../../bench/bridge-server.js';

const CURRENT = { createBus, bridge, natsTransport };

export const eventually = (read) => expect.poll(read, { timeout: 30_000 });

/** A `peerTimeout` that no test outlasts, so that whatever passes did not wait for it. */
export const PATIENT = { peerTimeout: 3_600_000 };

export const SOON = { timeout: 20_000 };

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'quick-listener-nats-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export async function startServer({ port = -1, config = {} } = {}) {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'nats.conf'), JSON.stringify({ server_name: 'test', ...config }));
  const server = await startNats({ port, flags: ['--config', join(folder, 'nats.conf')] });
  onTestFinished(() => server.kill());
  return server;
}

export async function startProcess(name, { address }, keys, options = {}) {
  const script = new URL('nats-process.js', import.meta.url);
  const child = fork(script, [JSON.stringify({ name, address, keys, options })], {
    serialization: 'advanced',
    execArgv: [],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child, 'message');
  const replies = [];
  child.on('message', ({ id, result }) => replies[id](result));
  const call = (command, ...values) =>
    new Promise((resolve) => child.send({ id: replies.push(resolve) - 1, command, values }));
  const crash = () => child.kill('SIGKILL') && once(child, 'exit');
  return Object.assign(call, {
    child,
    crash,
    freeze: () => freeze(child),
    thaw: () => child.kill('SIGCONT'),
  });
}

/** A bus in this process, on a connection of its own. `client` has the connection's options. */
export async function startBus({ address }, keys, { client = {}, library: made = CURRENT, ...options } = {}) {
  const defaults = { servers: address, reconnectTimeWait: 100, maxReconnectAttempts: -1 };
  const connection = await connect({ ...defaults, ...client });
  onTestFinished(() => connection.close());
  const faults = [];
  const bus = made.createBus({ onUnhandledError: (error) => faults.push(error) });
  const transport = made.natsTransport(connection, { subject: 'test' });
  const link = made.bridge(bus, transport, { keys, ...options });
  await link.ready;
  return { bus, connection, faults, transport, link, ...link };
}
