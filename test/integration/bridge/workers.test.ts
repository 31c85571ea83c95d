import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import {
  createBus,
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerNoListenerError,
} from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { describe, expect, it, onTestFinished } from 'vitest';

const SCRIPT = new URL('worker.js', import.meta.url);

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

  it('gives the cause when a worker throws or fails to load', async () => {
    const bus = createBus();
    const { worker, closed } = start(bus, 'one');
    worker.on('error', () => {});
    const cause = { name: 'RangeError', message: 'out of paper' };
    await expect(bus('one.crash').request()).rejects.toMatchObject({
      name: 'QuickListenerClosedError',
      cause,
    });
    expect(await closed).toMatchObject({ message: expect.stringContaining('out of paper'), cause });

    const faults = [];
    bus.configure({ onUnhandledError: (error) => faults.push(error.code) });
    const { ready } = bridge(bus, portTransport(new Worker(new URL('missing.js', SCRIPT))), { keys: null });
    await expect(ready).rejects.toMatchObject({ cause: { code: 'MODULE_NOT_FOUND' } });
    expect(faults).toEqual(['MODULE_NOT_FOUND']);
  });

  it('loses nothing while the worker replaces its bridge', async () => {
    const bus = createBus();
    await start(bus, 'one').ready;
    bus('one.replace').broadcast();
    const numbers = Array.from({ length: 300 }, (_, index) => index);
    for (const number of numbers) await setImmediate(bus('news').broadcast(number));
    expect(await bus('one.heard').request()).toEqual(numbers);
  });

  it('answers every request while the worker replaces its bridge', async () => {
    const bus = createBus();
    await start(bus, 'one').ready;
    bus('one.replace').broadcast();
    const numbers = Array.from({ length: 50 }, (_, index) => index);
    const answers = numbers.map((number) =>
      setTimeout(2 * number).then(() => bus('one.echo').request(number)),
    );
    expect(await Promise.all(answers)).toEqual(numbers);
  });

  async function block(bus) {
    const link = start(bus, 'one');
    const gate = new Int32Array(new SharedArrayBuffer(4));
    await link.ready;
    bus('one.block').broadcast(gate);
    const unblock = () => {
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
    };
    return { link, unblock };
  }

  it('bounds what waits for a blocked worker, and reports the rest', async () => {
    const faults = [];
    const bus = createBus({ onUnhandledError: (error) => faults.push(error) });
    const { link, unblock } = await block(bus);
    for (let count = 0; count < 20_000; count++) await bus('bulk').broadcastAndWait('x'.repeat(10_000));
    unblock();
    expect(faults.length).toBeGreaterThan(13_000);
    expect(faults[0]).toBeInstanceOf(QuickListenerLimitError);
    await link.room();
    expect(await bus('one.bulk').request()).toBe(20_000 - faults.length);
  });

  it('makes addStream with backpressure wait for a blocked worker', async () => {
    const bus = createBus();
    const { unblock } = await block(bus);
    let pulled = 0;
    function* source() {
      while (pulled++ < 20_000) yield 'x'.repeat(10_000);
    }
    const fed = bus('bulk').addStream(source(), { backpressure: true });
    await setImmediate();
    expect(pulled).toBeLessThan(1_000);
    unblock();
    await fed;
    expect(await bus('one.bulk').request()).toBe(20_000);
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

describe('a bridge to a worker thread on a BroadcastChannel', () => {
  async function startOnChannel() {
    const worker = new Worker(SCRIPT, { workerData: { name: 'one', channel: 'threads' } });
    onTestFinished(() => worker.terminate());
    await once(worker, 'message');
    return worker;
  }

  async function join(options) {
    const [faults, channel] = [[], new BroadcastChannel('threads')];
    const bus = createBus({ onUnhandledError: (error) => faults.push(error) });
    const link = bridge(bus, portTransport(channel), { keys: null, ...options });
    onTestFinished(() => link.close().then(() => channel.close()));
    await link.ready;
    return { bus, link, faults };
  }

  const patiently = (bus, key) => expect.poll(() => bus(key).request(), { timeout: 30_000 });

  async function expectTruth(bus, request) {
    const outcome = await request.catch((error) => error.name);
    expect(['done', 'QuickListenerNoListenerError']).toContain(outcome);
    await patiently(bus, 'one.heard').toEqual(outcome === 'done' ? ['ground'] : []);
  }

  it.each([
    ['wakes in time, and then works for long', 300],
    ['wakes too late', 1_500],
  ])('tells a new caller the truth about a blocked worker that %s', async (_name, time) => {
    await startOnChannel();
    const gate = new Int32Array(new SharedArrayBuffer(4));
    (await join()).bus('one.block').broadcast(gate);
    const { bus } = await join();
    await setTimeout(400);
    const checked = expectTruth(bus, bus('one.grind').request(1_000));
    await setTimeout(time);
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    await checked;
  });

  it('tells the truth to a new caller that is itself blocked', async () => {
    await startOnChannel();
    await setImmediate();
    const { bus } = await join();
    const request = bus('one.grind').request(0);
    await bus([]).broadcastAndWait();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 900);
    await expectTruth(bus, request);
  });

  describe('open-links-are-bounded', () => {
    /** Sends 20 MB to a worker that has been blocked for many times peerTimeout. */
    async function overfill() {
      const worker = await startOnChannel();
      const { bus, link, faults } = await join({ maxBufferedBytes: 5_000_000, peerTimeout: 200 });
      await patiently(bus, 'one.bulk').toBe(0);
      const gate = new Int32Array(new SharedArrayBuffer(4));
      bus('one.block').broadcast(gate);
      await expect(bus('one.echo').request()).rejects.toBeInstanceOf(QuickListenerClosedError);
      for (let count = 0; count < 2_000; count++) {
        if (count % 400 === 0) await setTimeout(600);
        await bus('bulk').broadcastAndWait('x'.repeat(10_000));
      }
      expect(faults.length).toBeGreaterThan(1_500);
      expect(faults[0]).toBeInstanceOf(QuickListenerLimitError);
      return { worker, bus, link, gate, refused: faults.length };
    }

    it('bounds what waits for a blocked worker, and reports the rest', async () => {
      await startOnChannel();
      const { bus, link, faults } = await join({ maxBufferedBytes: 5_000_000, peerTimeout: 60_000 });
      await patiently(bus, 'one.bulk').toBe(0);
      const gate = new Int32Array(new SharedArrayBuffer(4));
      bus('one.block').broadcast(gate);
      for (let count = 0; count < 2_000; count++) await bus('bulk').broadcastAndWait('x'.repeat(10_000));
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
      expect(faults.length).toBeGreaterThan(1_500);
      expect(faults[0]).toBeInstanceOf(QuickListenerLimitError);
      await link.room();
      expect(await bus('one.bulk').request()).toBe(2_000 - faults.length);
    });

    it('does so for one that is blocked for longer than peerTimeout', async () => {
      const { bus, link, gate, refused } = await overfill();
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
      await link.room();
      await patiently(bus, 'one.bulk').toBe(2_000 - refused);
    });

    it('keeps no process alive for a blocked worker', async () => {
      const program = `
      import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      import { createBus } from 'quick-listener';
      import { bridge, portTransport } from 'quick-listener/bridge';
      const workerData = { name: 'one', channel: 'exit' };
      const worker = new Worker(new URL(process.argv[1]), { workerData, execArgv: [] });
      await once(worker, 'message');
      const [bus, channel] = [createBus(), new BroadcastChannel('exit')];
      bridge(bus, portTransport(channel), { keys: null, peerTimeout: 1_000 });
      await bus('one.echo').request();
      console.log(await bus('one.grind').request(Infinity).catch(({ name }) => name));
      for (const each of [worker, channel]) each.unref();
    `;
      const flags = ['--input-type=module', '-e', program, SCRIPT.href];
      expect(await promisify(execFile)(process.execPath, flags, { timeout: 60_000 })).toEqual({
        stdout: 'QuickListenerClosedError\n',
        stderr: '',
      });
    });

    it('has room again when a blocked worker is terminated', async () => {
      const { worker, link } = await overfill();
      await expect(link.room({ timeout: 1_500 })).rejects.toThrow('timed out');
      await worker.terminate();
      await expect(link.room({ timeout: 30_000 })).resolves.toBeUndefined();
    });
  });
});

describe('a bridge to a forked process', () => {
  function startChild(serialization) {
    const child = fork(new URL('child.js', SCRIPT), { serialization, execArgv: [], silent: true });
    onTestFinished(() => void child.kill('SIGKILL'));
    return child;
  }

  it('carries rich values, and lets the child exit after close()', async () => {
    const [bus, child] = [createBus(), startChild('advanced')];
    const link = bridge(bus, portTransport(child), { keys: null });
    const value = { map: new Map([[1n, new Date(0)]]), error: Object.assign(new Error('kept'), { code: 7 }) };
    expect(await bus('echo').request(value)).toEqual(value);
    const exit = once(child, 'exit');
    await link.close();
    expect(await exit).toEqual([0, null]);
  });

  it('rejects a request when the child dies, and a bridge to one that has', async () => {
    const [bus, child] = [createBus(), startChild('advanced')];
    const link = bridge(bus, portTransport(child), { keys: null });
    await expect(bus('die').request()).rejects.toBeInstanceOf(QuickListenerClosedError);
    expect(await link.closed).toBeInstanceOf(QuickListenerClosedError);
    await expect(bridge(bus, portTransport(child), { keys: null }).ready).rejects.toThrow('disconnected');
  });

  it('is refused at both ends without advanced serialization', async () => {
    const child = startChild('json');
    expect(() => portTransport(child)).toThrow("serialization: 'advanced'");
    expect((await child.stderr.toArray()).join('')).toContain("serialization: 'advanced'");
  });
});
