import { QuickListenerTimeoutError } from 'quick-listener';
import { describe, expect, it } from 'vitest';
import {
  collect,
  consumerOf,
  eventually,
  failureOf,
  gate,
  openStore,
  range,
  sleep,
  startStore,
} from './parts.js';

const sendAll = (handle, count) => Promise.all(range(count).map((number) => handle.send(number)));
const sorted = (numbers) => numbers.toSorted((a, b) => a - b);

describe('each-group-handles', () => {
  it('gives each event to each group, and shares it out within one', async () => {
    const { server, paid, store } = await startStore();
    await paid.send('early');
    const other = await openStore(server);
    const [first, second] = [await collect(paid), await collect(other.paid)];
    const [mail, late] = [
      await collect(paid, { group: 'mail' }),
      await collect(paid, { group: 'late', from: 'now' }),
    ];
    await store('order.shipped').send('another key');
    await sendAll(paid, 100);
    await eventually(() => mail.seen).toEqual(['early', ...range(100)]);
    await eventually(() => late.seen).toEqual(range(100));
    await eventually(() => sorted([...first.seen.slice(1), ...second.seen])).toEqual(range(100));
    expect(Math.min(first.seen.length, second.seen.length)).toBeGreaterThan(1);
  });

  it('goes on where the group stopped, whatever `from` says', async () => {
    const { paid } = await startStore();
    const before = await collect(paid);
    await paid.send(1);
    await eventually(() => before.seen).toEqual([1]);
    await before.worker.drain();
    await paid.send(2);
    const after = await collect(paid, { from: 'now' });
    await eventually(() => after.seen).toEqual([2]);
  });

  it('takes only as many events as it has free places, and acknowledges each when it has finished', async () => {
    const { paid, manager } = await startStore();
    await sendAll(paid, 10);
    const gates = range(10).map(gate);
    const started = [];
    await paid.work((number) => (started.push(number), gates[number]), { group: 'billing', concurrency: 3 });
    await eventually(() => started).toEqual([0, 1, 2]);
    expect(await consumerOf(manager)).toMatchObject({ num_ack_pending: 3, num_pending: 7 });
    gates[1].open();
    await eventually(() => started).toEqual([0, 1, 2, 3]);
    await eventually(() => consumerOf(manager)).toMatchObject({ num_ack_pending: 3, num_pending: 6 });
  });

  it('keeps an event for a handler that outlasts ackWait', async () => {
    const { paid, manager } = await startStore();
    const attempts = [];
    const slow = (_data, { attempt }) => (attempts.push(attempt), sleep(3500));
    await paid.work(slow, { group: 'billing', ackWait: 1000, concurrency: 2 });
    await paid.send(1);
    await eventually(async () => (await consumerOf(manager)).ack_floor.stream_seq).toBe(1);
    expect(attempts).toEqual([1]);
  });

  it('still takes events after it has been idle for longer than a pull lasts', async () => {
    const { paid } = await startStore();
    const { seen, worker } = await collect(paid);
    const states = new Set();
    for (const _ of range(45)) states.add((await sleep(100), worker.state));
    await paid.send(1);
    await eventually(() => seen).toEqual([1]);
    expect([...states]).toEqual(['working']);
  });
});

describe('failures-are-retried', () => {
  it('tries again after a delay that doubles, while later events go on', async () => {
    const { paid, faults } = await startStore();
    const calls = [];
    const flaky = (data, { attempt, id }) => {
      calls.push({ data, attempt, id, at: performance.now() });
      if (data === 'bad' && attempt < 3) throw new Error('not yet');
    };
    await paid.send('bad', { id: 'b' });
    await paid.send('good', { id: 'g' });
    await paid.work(flaky, { group: 'billing', delay: 400 });
    await eventually(() => calls.map(({ id, attempt }) => id + attempt)).toEqual(['b1', 'g1', 'b2', 'b3']);
    expect(calls[2].at - calls[0].at).toBeGreaterThan(390);
    expect(calls[3].at - calls[2].at).toBeGreaterThan(790);
    expect(faults).toEqual([]);
  });
});

describe('ordered-is-one-at-a-time', () => {
  it('holds later events back across workers, through retries and up to a dead letter', async () => {
    const { server, paid } = await startStore();
    const log = [];
    const handler = async (number, { attempt }) => {
      log.push(`${number}.${attempt}`);
      await sleep(20);
      log.push('end');
      if (number === 2 || (number === 1 && attempt === 1)) throw new Error('no');
    };
    const options = { group: 'ledger', ordered: true, attempts: 2, delay: 50 };
    await paid.work(handler, options);
    await (await openStore(server)).paid.work(handler, options);
    await sendAll(paid, 4);
    await eventually(() => log.join(' ')).toBe('0.1 end 1.1 end 1.2 end 2.1 end 2.2 end 3.1 end');
  });

  it('refuses a worker that disagrees with its group', async () => {
    const { paid } = await startStore();
    await collect(paid, { group: 'a', ordered: true });
    await collect(paid, { group: 'b' });
    await expect(collect(paid, { group: 'a' })).rejects.toThrow(/the group was made with ordered/);
    await expect(collect(paid, { group: 'b', ordered: true })).rejects.toThrow(/made without ordered/);
  });
});

describe('workers-drain', () => {
  it('finishes what it has taken, takes no more, and closes', async () => {
    const { paid, manager } = await startStore();
    await sendAll(paid, 3);
    const [started, finish] = [gate(), gate()];
    const worker = await paid.work(() => (started.open(), finish), { group: 'billing' });
    await started;
    const draining = worker.drain();
    await sleep(100);
    expect(worker.state).toBe('draining');
    finish.open();
    await draining;
    expect([worker.state, await worker.closed, await worker.drain()]).toEqual([
      'closed',
      undefined,
      undefined,
    ]);
    await eventually(() => consumerOf(manager)).toMatchObject({ num_ack_pending: 0, num_pending: 2 });
  });

  it('leaves to others an event that is sent after the call, though it has a free place', async () => {
    const { paid, manager } = await startStore();
    const { seen, worker } = await collect(paid, { concurrency: 4 });
    await paid.send('before');
    await eventually(() => seen).toEqual(['before']);
    await Promise.all([worker.drain(), paid.send('after')]);
    expect(seen).toEqual(['before']);
    await eventually(() => consumerOf(manager)).toMatchObject({ num_ack_pending: 0, num_pending: 1 });
  });

  it('uses up no attempt when workers come and go under load', async () => {
    const { paid, faults } = await startStore();
    await sendAll(paid, 3000);
    const seen = [];
    while (seen.length < 3000) {
      const before = seen.length;
      const options = { group: 'billing', attempts: 1, concurrency: 16, ackWait: 600_000 };
      const started = gate();
      const worker = await paid.work((number) => started.open(seen.push(number)), options);
      await Promise.race([started, sleep(5000)]);
      await worker.drain();
      expect(seen.length).toBeGreaterThan(before);
    }
    expect([sorted(seen), faults]).toEqual([range(3000), []]);
  });

  it('at its timeout aborts the handler, and another worker gets the event at once', async () => {
    const { paid } = await startStore();
    await paid.send('stuck');
    const started = gate();
    const hang = (_data, { signal }) => {
      started.open(signal);
      return new Promise((resolve) => signal.addEventListener('abort', resolve));
    };
    const worker = await paid.work(hang, { group: 'billing', ackWait: 600_000 });
    const signal = await started;
    const error = await failureOf(worker.drain({ timeout: 50 }));
    expect(error).toBeInstanceOf(QuickListenerTimeoutError);
    expect(error.message).toMatch(/returned 1 unfinished event to the group/);
    expect(signal.reason).toBe(error);
    const next = await collect(paid);
    await eventually(() => next.seen).toEqual(['stuck']);
  });

  it('closes an idle worker while the server is away', async () => {
    const { server, paid } = await startStore();
    const { worker } = await collect(paid);
    await server.kill();
    await eventually(() => worker.state).toBe('interrupted');
    await worker.drain();
    expect(await worker.closed).toBeUndefined();
  });
});

describe('shutdown-drains-workers', () => {
  it('waits for handlers, for what they broadcast, and for sends in flight', async () => {
    const { bus, paid, store, faults } = await startStore();
    const log = [];
    const started = gate();
    bus(['billed', 'order.shipped']).listen((data) => log.push(data), { onDone: () => log.push('done') });
    const bill = async () => {
      started.open();
      await sleep(200);
      bus('billed').broadcast('billed');
    };
    const worker = await paid.work(bill, { group: 'billing' });
    await paid.send(1);
    await started;
    await bus.shutdown({ timeout: 20_000 });
    expect([log, worker.state]).toEqual([['billed', 'done'], 'closed']);

    bus('order.shipped').listen((data) => log.push(data));
    void store('order.shipped').send('shipped');
    await bus.shutdown();
    expect([log.at(-1), faults]).toEqual(['shipped', []]);
  });

  it('has returned what is unfinished by the time that it rejects', async () => {
    const { server, bus, paid, connection, faults } = await startStore();
    const started = gate();
    await paid.work(() => (started.open(), gate()), { group: 'billing', ackWait: 600_000 });
    await paid.send('stuck');
    await started;
    await expect(bus.shutdown({ timeout: 2000 })).rejects.toThrow(QuickListenerTimeoutError);
    await connection.close();
    const next = await collect((await openStore(server)).paid);
    await eventually(() => next.seen).toEqual(['stuck']);
    expect(faults).toEqual([]);
  });

  it('ends a worker that is still starting, while done() ends none', async () => {
    const { bus, paid } = await startStore();
    const starting = failureOf(collect(paid));
    await bus.shutdown();
    expect((await starting).name).toBe('QuickListenerClosedError');

    const { seen } = await collect(paid);
    await bus('order.paid').done();
    await bus().done();
    await paid.send(1);
    await eventually(() => seen).toEqual([1]);
  });
});
