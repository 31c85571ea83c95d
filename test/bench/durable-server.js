import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startNats } from './bridge-server.js';

/** Starts nats-server with JetStream in a folder of its own. After `kill`, `restart` brings it back with what it stored. */
export async function startJetStream(flagsFor = () => []) {
  const folder = mkdtempSync(join(tmpdir(), 'quick-listener-jetstream-'));
  const flags = ['--jetstream', '--store_dir', folder, ...flagsFor(folder)];
  let server = await startNats({ flags });
  const { port, address } = server;
  return {
    address,
    freeze: () => server.freeze(),
    thaw: () => server.thaw(),
    kill: () => server.kill(),
    async restart() {
      server = await startNats({ port, flags });
    },
    async remove() {
      await server.kill();
      rmSync(folder, { recursive: true });
    },
  };
}
