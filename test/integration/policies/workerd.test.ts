import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Consumer } from '../consumer.js';

const { default: workerd, compatibilityDate } = createRequire(import.meta.url)('workerd');
/** Longer than each delay in programs/worker.js. */
const PAST_THE_DELAYS = 1200;

const CONFIG = `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [(name = "main", worker = (
    modules = [(name = "worker.js", esModule = embed "worker.js")],
    compatibilityDate = "${compatibilityDate}",
  ))],
  sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
);`;

const project = new Consumer();
let server, port;

const ask = async (path) => (await fetch(`http://127.0.0.1:${port}/${path}`)).json();

beforeAll(async () => {
  buildSync({
    entryPoints: ['test/integration/policies/programs/worker.js'],
    bundle: true,
    format: 'esm',
    conditions: ['workerd'],
    outfile: join(project.folder, 'worker.js'),
  });
  server = spawn(workerd, ['serve', project.write('config.capnp', CONFIG), '--control-fd=3'], {
    stdio: ['ignore', 'inherit', 'inherit', 'pipe'],
  });
  const [message] = await Promise.race([once(server.stdio[3], 'data'), once(server, 'exit')]);
  if (!Buffer.isBuffer(message)) throw new Error(`workerd exited with ${message} before it listened.`);
  ({ port } = JSON.parse(message.toString()));
});

afterAll(() => {
  server?.kill('SIGKILL');
  project.remove();
});

describe('a module-level bus on workerd', () => {
  it('loses its timers when a request ends', async () => {
    await ask('setTimer');
    await sleep(PAST_THE_DELAYS);
    expect(await ask('hasTimerFired')).toBe(false);
  });

  it.each([
    ['policies', 'breaker'],
    ['machinesFor', 'keyBreaker'],
  ])('has a breaker in %s that closes after its cooldown, each time', async (_option, key) => {
    for (let round = 0; round < 2; round++) {
      expect(await ask(`request/${key}/fail`)).toBe('down');
      expect(await ask(`request/${key}/early`)).toContain('open');
      await sleep(PAST_THE_DELAYS);
      expect([await ask(`request/${key}/probe`), await ask(`request/${key}/next`)]).toEqual([
        'probe',
        'next',
      ]);
    }
  });

  it('has a throttle that delivers again after its window', async () => {
    expect([await ask('request/throttle/a'), await ask('request/throttle/b')]).toEqual(['a', 'cooling']);
    await sleep(PAST_THE_DELAYS);
    expect([await ask('request/throttle/c'), await ask('request/throttle/d')]).toEqual(['c', 'cooling']);
  });

  it('has a rateLimit that delivers what an earlier request left, ahead of a newer broadcast', async () => {
    expect([await ask('broadcast/limit.a/1'), await ask('broadcast/limit.a/2')]).toEqual([0, 1]);
    await sleep(PAST_THE_DELAYS);
    expect(await ask('request/limit.a/3')).toBe('3');
    expect(await ask('heard/limit.a')).toEqual(['1', '2', '3']);
  });

  it('has a rateLimit that answers a request which must wait for a window that an earlier request began', async () => {
    expect([await ask('request/limit.b/1'), await ask('request/limit.b/2')]).toEqual(['1', '2']);
  });
});
