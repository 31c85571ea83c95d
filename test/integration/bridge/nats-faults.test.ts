import { once } from 'node:events';
import { createConnection, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { setImmediate, setTimeout } from 'node:timers/promises';
import {
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerNoListenerError,
  QuickListenerTimeoutError,
} from 'quick-listener';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { range } from '../../harness.js';
import { eventually, PATIENT, SOON, startBus, startProcess, startServer } from './nats-parts.js';

const echo = (data, respond) => respond(data);

const isConnected = ({ connection }) =>
  connection.rtt().then(
    () => true,
    () => false,
  );

function restricted(permissions) {
  const users = [
    { user: 'tester', password: 'tester', permissions },
    { user: 'free', password: 'free' },
  ];
  return startServer({ config: { authorization: { users } } });
}
const as = (user) => ({ client: { user, pass: user }, ...PATIENT });

describe('a request over NATS', () => {
  it('is not sent after it has timed out in an outage', async () => {
    const server = await startServer();
    const [caller, worker] = [await startBus(server, ['job']), await startProcess('w', server, ['job'])];
    await caller.bus('job').request(0);
    await server.kill();
    await eventually(() => isConnected(caller)).toBe(false);
    for (const number of [1, 2, 3]) {
      const request = caller.bus('job').request(number, { timeout: 10 });
      await expect(request).rejects.toBeInstanceOf(QuickListenerTimeoutError);
    }
    await startServer({ port: server.port });
    await caller.bus('job').request(4);
    expect(await worker('heard')).toEqual([0, 4]);
  });

  it.each([0, 2])('of a new client waits for a blocked worker, beside %i other callers', async (others) => {
    const server = await startServer();
    const worker = await startProcess('w', server, ['job']);
    for (let count = 0; count < others; count++)
      await (await startBus(server, ['job'])).bus('job').request(0);
    worker.freeze();
    const caller = await startBus(server, ['job'], PATIENT);
    const [answer] = await Promise.all([
      caller.bus('job').request(7, SOON),
      setTimeout(900).then(() => worker.thaw()),
    ]);
    expect(answer).toBe(7);
  });

  it('that was called unheard is not run by a worker that was blocked for longer than peerTimeout', async () => {
    const server = await startServer();
    const worker = await startProcess('w', server, ['job', 'news']);
    worker.freeze();
    const { bus } = await startBus(server, ['job', 'news'], { peerTimeout: 600 });
    const request = bus('job').request(1, SOON);
    bus('news').broadcast('kept');
    await expect(request).rejects.toBeInstanceOf(QuickListenerNoListenerError);
    worker.thaw();
    await eventually(() => bus('job').request(2)).toBe(2);
    expect((await worker('heard')).filter((each) => each !== 2)).toEqual(['kept']);
  });

  it.each([0, 2])('of a new client soon learns that nobody listens, beside %i others', async (others) => {
    const server = await startServer();
    for (let count = 0; count < others; count++) await startBus(server, ['job'], PATIENT);
    const { bus } = await startBus(server, ['job'], PATIENT);
    await expect(bus('job').request(1, SOON)).rejects.toBeInstanceOf(QuickListenerNoListenerError);
  });

  it("rejects with a listener's zod error", async () => {
    const server = await startServer();
    const [caller, worker] = [await startBus(server, ['job']), await startBus(server, ['job'])];
    worker.bus('job').listen((data) => void z.object({ id: z.number() }).parse(data));
    const failure = { name: 'ZodError', issues: [{ code: 'invalid_type', path: ['id'] }] };
    await expect(caller.bus('job').request({ id: 'one' })).rejects.toMatchObject(failure);
  });

  it.each(['bystander', 'listener'])("gets a worker's error although a %s has crashed", async (name) => {
    const server = await startServer();
    const [caller, worker] = [await startBus(server, ['job'], PATIENT), await startBus(server, ['job'])];
    await (await startProcess(name, server, ['job'])).crash();
    worker.bus('job').listen(() => Promise.reject(new RangeError('too big')));
    await expect(caller.bus('job').request(1, SOON)).rejects.toEqual(new RangeError('too big'));
  });

  it.each(['bystander', 'listener'])(
    'is not stalled after a reconnect by a %s that has crashed',
    async (name) => {
      const server = await startServer();
      const [caller, worker] = [
        await startBus(server, ['job'], PATIENT),
        await startBus(server, ['job'], PATIENT),
      ];
      worker.bus('job').listen(echo);
      const doomed = await startProcess(name, server, ['job']);
      await caller.bus('job').request(0);
      await doomed.crash();
      await server.kill();
      await eventually(() => isConnected(caller)).toBe(false);
      await startServer({ port: server.port });
      expect(await caller.bus('job').request(1, SOON)).toBe(1);
    },
  );

  it('reaches a worker that reconnects after its caller, in order with the broadcasts', async () => {
    const server = await startServer();
    const { bus, link } = await startBus(server, ['job', 'news'], PATIENT);
    const worker = await startProcess('w', server, ['job', 'news']);
    await bus('job').request(0);
    worker.freeze();
    await server.kill();
    await eventually(() => link.state).toBe('interrupted');
    bus('news').broadcast(1);
    const request = bus('job').request(2, SOON);
    await startServer({ port: server.port });
    await eventually(() => link.state).toBe('open');
    worker.thaw();
    let next = 3;
    const sending = setInterval(() => bus('news').broadcast(next++), 1);
    expect(await request.finally(() => clearInterval(sending))).toBe(2);
    await eventually(() => worker('heard')).toEqual(Array.from({ length: next }, (_, index) => index));
    expect((await worker('bulk')).lost).toBe(0);
  });

  it('aborts respond.signal when its caller dies', async () => {
    const server = await startServer();
    const [worker, signals] = [await startBus(server, ['ask']), []];
    worker.bus('ask').listen((_data, { signal }) => void signals.push(signal));
    const caller = await startProcess('c', server, ['ask'], { direction: 'out' });
    void caller('request', 'ask');
    await eventually(() => signals.map(({ aborted }) => aborted)).toEqual([false]);
    await caller.crash();
    await eventually(() => signals[0].aborted).toBe(true);
  });

  it('fails before peerTimeout when its worker dies', async () => {
    const server = await startServer();
    const caller = await startBus(server, null, { peerTimeout: 10_000 });
    const worker = await startProcess('w', server, null);
    const request = caller.bus('w.stall').request(0, { timeout: 9_000 });
    await eventually(() => worker('heard')).toEqual(['stalled']);
    void worker.crash();
    await expect(request).rejects.toBeInstanceOf(QuickListenerClosedError);
  });

  it('aborts respond.signal when it is aborted', async () => {
    const server = await startServer();
    const [caller, worker] = [await startBus(server, ['job']), await startBus(server, ['job'])];
    const [controller, signals] = [new AbortController(), []];
    worker.bus('job').listen((_data, { signal }) => void signals.push(signal));
    const request = caller.bus('job').request(1, { signal: controller.signal });
    await eventually(() => signals.map((signal) => signal?.aborted)).toEqual([false]);
    controller.abort('enough');
    await expect(request).rejects.toBe('enough');
    await eventually(() => signals[0].aborted).toBe(true);
  });
});

describe('what the NATS server refuses', () => {
  it('rejects ready for a subscription that is not permitted, which an out link does not need', async () => {
    const server = await restricted({ subscribe: { deny: ['test._key.job'] } });
    const refusal = { name: 'QuickListenerClosedError', cause: { subject: 'test._key.job' } };
    await expect(startBus(server, ['job'], as('tester'))).rejects.toMatchObject(refusal);
    (await startBus(server, ['job'], as('free'))).bus('job').listen(echo);
    const caller = await startBus(server, ['job'], { ...as('tester'), direction: 'out' });
    expect(await caller.bus('job').request(1)).toBe(1);
  });

  it('keeps a worker that may not reply from running what is called unheard', async () => {
    const server = await restricted({ publish: { deny: ['test._peer.>'] } });
    const [worker, heard] = [await startBus(server, ['job'], { ...as('tester'), peerTimeout: 500 }), []];
    worker.bus('job').listen((data) => void heard.push(data));
    const { bus } = await startBus(server, ['job'], { ...as('free'), peerTimeout: 500 });
    await eventually(() => worker.faults.length).toBeGreaterThan(0);
    await expect(bus('job').request('asked', SOON)).rejects.toBeInstanceOf(QuickListenerNoListenerError);
    bus('job').broadcast('told');
    await eventually(() => heard).toEqual(['told']);
  });

  it('fails a request that a worker has taken and may not answer', async () => {
    const server = await restricted({ publish: { deny: ['test._peer.>'] } });
    const { bus } = await startBus(server, ['job'], { ...as('free'), peerTimeout: 500 });
    const worker = await startBus(server, ['job'], as('tester'));
    worker.bus('job').broadcast('met');
    await bus('job').waitForNewData();
    worker.bus('job').listen(echo);
    await expect(bus('job').request(1, SOON)).rejects.toBeInstanceOf(QuickListenerClosedError);
  });

  it('rejects ready for a member of a group that may not reply, and the others answer all', async () => {
    const server = await restricted({ publish: { deny: ['test._peer.>'] } });
    const join = (user) => startBus(server, ['job'], { ...as(user), group: 'workers' });
    (await join('free')).bus('job').listen(echo);
    await expect(join('tester')).rejects.toMatchObject({
      message: expect.stringContaining('the server does not let it reply'),
      cause: { name: 'PermissionViolationError' },
    });
    const { bus } = await startBus(server, ['job'], as('free'));
    const numbers = Array.from({ length: 50 }, (_, number) => number);
    expect(await Promise.all(numbers.map((number) => bus('job').request(number, SOON)))).toEqual(numbers);
  });

  it('rejects ready past max_subscriptions', async () => {
    const server = await startServer({ config: { max_subscriptions: 4 } });
    await startBus(server, ['a', 'b']);
    await expect(startBus(server, ['a', 'b', 'c'])).rejects.toThrow(/maximum subscriptions/i);
  });

  it('ends a member that passes max_subscriptions only at its first listener', async () => {
    const server = await startServer({ config: { max_subscriptions: 4 } });
    const { bus, closed } = await startBus(server, ['a', 'b', 'c'], { group: 'workers' });
    bus('a').listen(echo);
    expect((await closed).message).toMatch(/maximum subscriptions/i);
  });

  it('rejects a request, and reports a broadcast, that may not be published', async () => {
    const server = await restricted({ publish: { deny: ['test._key.secret'] } });
    (await startBus(server, null, as('free'))).bus().listen(echo);
    const { bus, faults } = await startBus(server, null, as('tester'));
    const [refused, allowed] = [bus('secret').request(1, SOON), bus('open').request(2, SOON)];
    await expect(refused).rejects.toMatchObject({ name: 'PermissionViolationError' });
    expect(await allowed).toBe(2);
    bus('secret').broadcast();
    await eventually(() => faults.map(({ subject }) => subject)).toEqual(Array(2).fill('test._key.secret'));
  });
});

describe('the end of a link over NATS', () => {
  it('comes after close() although the server is frozen', async () => {
    const server = await startServer();
    const { bus, link, faults } = await startBus(server, ['x'], { peerTimeout: 300 });
    server.freeze();
    bus('x').broadcast();
    await link.close();
    expect([link.state, await link.closed]).toEqual(['closed', undefined]);
    expect(faults).toMatchObject([{ message: expect.stringContaining('may not have left') }]);
    server.thaw();
  });

  it('comes at the timeout of drain() although the server is frozen', async () => {
    const server = await startServer();
    const { link } = await startBus(server, ['x'], PATIENT);
    server.freeze();
    await expect(link.drain({ timeout: 100 })).rejects.toBeInstanceOf(QuickListenerTimeoutError);
    server.thaw();
  });

  it.each(['before', 'after'])(
    'waits for a job and its result if the server dies %s drain()',
    async (when) => {
      const server = await startServer();
      const receiver = await startProcess('r', server, ['news']);
      const worker = await startBus(server, ['job', 'news'], { group: 'workers', ...PATIENT });
      const finishes = [];
      worker.bus('job').listen(async () => {
        await new Promise((resolve) => finishes.push(resolve));
        worker.bus('news').broadcast('result');
      });
      (await startBus(server, ['job'], { direction: 'out' })).bus('job').broadcast();
      await eventually(() => finishes.length).toBe(1);
      worker.bus('news').broadcast('started');
      await eventually(() => receiver('heard')).toEqual(['started']);
      await setTimeout(200);
      let drained = when === 'after' && worker.drain();
      await server.kill();
      await eventually(() => isConnected(worker)).toBe(false);
      drained ||= worker.drain();
      await setImmediate();
      finishes[0]();
      await startServer({ port: server.port });
      await drained;
      await eventually(() => receiver('heard')).toEqual(['started', 'result']);
      expect(worker.faults).toEqual([]);
    },
  );

  it('has its cause when the client gives up', async () => {
    const server = await startServer();
    const { link, connection } = await startBus(server, ['x'], { client: { maxReconnectAttempts: 1 } });
    await server.kill();
    const cause = await connection.closed();
    expect(cause).toBeInstanceOf(Error);
    expect((await link.closed)?.cause).toBe(cause);
  });

  it('is told to callers when the user drains the connection', async () => {
    const server = await startServer();
    const [caller, worker] = [await startBus(server, ['job'], PATIENT), await startBus(server, ['job'])];
    worker.bus('job').listen(() => void worker.connection.drain());
    await expect(caller.bus('job').request(1, SOON)).rejects.toBeInstanceOf(QuickListenerClosedError);
    expect((await worker.closed).message).toContain('drained');
  });
});

/** An address of the server that takes 4 MB a second from a client. */
async function startSlowUplink({ port }) {
  const proxy = createServer((client) => {
    const server = createConnection(port, '127.0.0.1');
    const slowly = async function* (chunks) {
      for await (const chunk of chunks) yield setTimeout(chunk.length / 4_000, chunk);
    };
    pipeline(client, slowly, server, () => {});
    server.pipe(client);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void proxy.close());
  await once(proxy, 'listening');
  return { address: `127.0.0.1:${proxy.address().port}` };
}

describe('a burst over NATS', () => {
  it.each(['receiver', 'uplink'])(
    'is not taken for silence by a request behind it and a slow %s',
    async (slow) => {
      const server = await startServer();
      const [keys, options] = [['bulk', 'r.echo'], { peerTimeout: 1_500 }];
      const receiver = await startProcess('r', server, keys, options);
      if (slow === 'receiver') await receiver('grind', 20);
      const { bus } = await startBus(slow === 'uplink' ? await startSlowUplink(server) : server, keys, {
        direction: 'out',
        ...options,
      });
      await bus('r.echo').request();
      for (const _ of range(slow === 'uplink' ? 80 : 200)) bus('bulk').broadcast('x'.repeat(250_000));
      expect(await bus('r.echo').request('last', SOON)).toBe('last');
    },
  );

  const PAYLOAD = 'x'.repeat(10_000);

  it('is counted as lost by a receiver that the server cut off', async () => {
    const server = await startServer({ config: { write_deadline: '200ms' } });
    const receiver = await startProcess('r', server, ['bulk']);
    const { bus, connection } = await startBus(server, ['bulk'], { direction: 'out' });
    await bus('bulk').broadcastAndWait(PAYLOAD);
    await eventually(() => receiver('bulk')).toEqual({ bulk: 1, lost: 0 });
    receiver.freeze();
    for (let count = 1; count < 15_000; count++) {
      bus('bulk').broadcast(PAYLOAD);
      if (count % 100 === 0) await connection.flush();
    }
    await setImmediate();
    await connection.flush();
    receiver.thaw();
    await eventually(() => receiver('bulk').then(({ bulk, lost }) => bulk + lost)).toBe(15_000);
    expect((await receiver('bulk')).lost).toBeGreaterThan(0);
  });

  it('is bounded while the server is frozen, and room() waits for it', async () => {
    const server = await startServer();
    const receiver = await startProcess('r', server, ['bulk']);
    const { bus, link, faults } = await startBus(server, ['bulk'], { maxBufferedBytes: 5_000_000 });
    server.freeze();
    for (let count = 0; count < 2_000; count++) await bus('bulk').broadcastAndWait(PAYLOAD);
    expect(faults.length).toBeGreaterThan(1_500);
    expect(faults[0]).toBeInstanceOf(QuickListenerLimitError);
    await expect(link.room({ timeout: 50 })).rejects.toBeInstanceOf(QuickListenerTimeoutError);
    server.thaw();
    await link.room();
    await eventually(() => receiver('bulk')).toEqual({ bulk: 2_000 - faults.length, lost: 0 });
  });
});
