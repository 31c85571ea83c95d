import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { createBus, QuickListenerClosedError, QuickListenerNoListenerError } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { describe, expect, it, onTestFinished } from 'vitest';

const SCRIPT = new URL('bridge-worker.js', import.meta.url);

function start(bus, name, isLate = false) {
  const worker = new Worker(SCRIPT, { workerData: { name, isLate } });
  onTestFinished(() => worker.terminate());
  return { worker, ...bridge(bus, portTransport(worker), { keys: null }) };
}

describe('a bridge to worker threads', () => {
  it.each([false, true])(
    'delivers what was broadcast before the worker was ready (late: %s)',
    async (isLate) => {
      const bus = createBus();
      start(bus, 'one', isLate);
      const numbers = Array.from({ length: 5_000 }, (_, index) => index);
      for (const number of numbers) bus('news').broadcast(number);
      expect(await bus('one.heard').request()).toEqual(numbers);
    },
  );

  it('carries rich values, errors, and the lack of a listener', async () => {
    const bus = createBus();
    start(bus, 'one');
    const value = { map: new Map([[1n, new Set([new Date(0)])]]), bytes: new Uint8Array([1]), self: {} };
    value.self = value;
    expect(await bus('one.echo').request(value)).toStrictEqual(value);
    const error = await bus('one.fail')
      .request()
      .catch((failure) => failure);
    expect(error).toBeInstanceOf(RangeError);
    expect([error.message, error.limit, error.cause.message]).toEqual(['too big', 5n, 'disk']);
    await expect(bus('nobody').request()).rejects.toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('joins two workers through the main thread, with no echo', async () => {
    const bus = createBus();
    await Promise.all([start(bus, 'one').ready, start(bus, 'two').ready]);
    await bus('one.tell').request('from one');
    await bus('two.tell').request('from two');
    expect(await bus('one.ask').request(['two.heard'])).toEqual(['from one', 'from two']);
    expect(await bus('two.ask').request(['one.heard'])).toEqual(['from one', 'from two']);
  });

  it('rejects a request when the worker exits, and a bridge to a worker that has', async () => {
    const bus = createBus();
    const { worker } = start(bus, 'one');
    await expect(bus('one.exit').request()).rejects.toBeInstanceOf(QuickListenerClosedError);
    const { ready } = bridge(bus, portTransport(worker), { keys: null });
    await expect(ready).rejects.toBeInstanceOf(QuickListenerClosedError);
  });

  it('lets a CommonJS program exit after close(), with its worker and channel left as they are', async () => {
    const program = `
      const { Worker } = require('node:worker_threads');
      const { createBus } = require('quick-listener');
      const { bridge, portTransport } = require('quick-listener/bridge');
      const bus = createBus();
      const worker = new Worker(new URL(process.argv[1]), { workerData: { name: 'one' }, execArgv: [] });
      const ports = [worker, new BroadcastChannel('exit')];
      const links = ports.map((port) => bridge(bus, portTransport(port), { keys: null }));
      bus('one.echo').request('answered').then(console.log).then(() => links.forEach((link) => link.close()));
    `;
    // Node 20 before 20.19 cannot require an ES module, and this flag makes later ones the same.
    const flags = ['--no-experimental-require-module'].filter((flag) =>
      process.allowedNodeEnvironmentFlags.has(flag),
    );
    const run = promisify(execFile)(process.execPath, [...flags, '-e', program, SCRIPT.href], {
      timeout: 60_000,
    });
    expect(await run).toEqual({ stdout: 'answered\n', stderr: '' });
  });
});
