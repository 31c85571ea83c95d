import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../../bench/bridge-server.js';
import {
  collect,
  connectTo,
  consumerOf,
  eventually,
  failureOf,
  openStore,
  range,
  sleep,
  startServer,
  startStore,
} from './parts.js';

const named = (code, message) => ({
  name: 'QuickListenerDurableError',
  code,
  message: expect.stringMatching(message),
});

describe('streams-are-not-altered', () => {
  it('creates a missing stream with the stated defaults, also from several callers at once', async () => {
    const server = await startServer();
    const stores = await Promise.all(range(3).map(() => openStore(server)));
    await Promise.all(stores.map(({ paid }) => collect(paid, { from: 'now' })));
    const { manager } = stores[0];
    const lossless = {
      discard: 'new',
      retention: 'limits',
      storage: 'file',
      max_bytes: 2 ** 30,
      num_replicas: 1,
    };
    expect((await manager.streams.info('shop')).config).toMatchObject({
      ...lossless,
      subjects: ['shop.events.>'],
      max_age: 7 * 86_400e9,
      duplicate_window: 120e9,
    });
    expect((await manager.streams.info('shop_dead')).config).toMatchObject({ ...lossless, max_age: 0 });
    expect((await consumerOf(manager)).config).toMatchObject({ ack_wait: 30e9, max_deliver: -1 });
  });

  it('uses a stream that offers more than was asked, as it is', async () => {
    const server = await startServer();
    const { manager } = await connectTo(server);
    const { config } = await manager.streams.add({ name: 'shop', subjects: ['shop.>'], discard: 'new' });
    const { paid } = await openStore(server, { maxBytes: 1000, maxAge: 1000 });
    await paid.send(1);
    const { seen } = await collect(paid);
    await eventually(() => seen).toEqual([1]);
    expect((await manager.streams.info('shop')).config).toEqual(config);
  });

  it('refuses a stream that could lose events or offers less, and names the setting', async () => {
    const server = await startServer();
    const { manager } = await connectTo(server);
    for (const [settings, options, message] of [
      [{ discard: 'old' }, {}, /discard is "old" and must be "new"/],
      [{ storage: 'memory' }, {}, /storage is "memory"/],
      [{ retention: 'workqueue' }, {}, /retention is "workqueue"/],
      [{ max_msgs_per_subject: 5 }, {}, /max_msgs_per_subject/],
      [{ subjects: ['shop.events.*'] }, {}, /subjects do not include shop.events.order.paid/],
      [{}, { replicas: 3 }, /replicas is 1, below the 3/],
      [{ max_bytes: 1000 }, { maxBytes: Infinity }, /maxBytes is 1000/],
      [{ max_age: 1e9 }, { maxAge: 2000 }, /maxAge is 1000/],
    ]) {
      await manager.streams.add(
        Object.assign({ name: 'shop', subjects: ['shop.events.>'], discard: 'new' }, settings),
      );
      expect(await failureOf(openStore(server, options))).toMatchObject(named('wrong-settings', message));
      await manager.streams.delete('shop');
    }
  });

  it("changes a group's ackWait only if one is given", async () => {
    const { paid, manager } = await startStore();
    for (const ackWait of [5000, 7000, undefined]) await collect(paid, { ackWait });
    expect((await consumerOf(manager)).config.ack_wait).toBe(7e9);
  });
});

describe('full-stream-refuses', () => {
  // Left to itself, server 2.9 drops the oldest event at about one of each seven of these sizes.
  it('keeps the oldest event and the order, wherever the limit falls within an event', async () => {
    const server = await startServer();
    for (const step of range(24)) {
      const { paid, manager } = await openStore(server, { maxBytes: 4000 + step * 15 });
      const sends = await Promise.allSettled(range(30).map((number) => paid.send(number + 10)));
      const stored = sends.filter(({ status }) => status === 'fulfilled').length;
      expect(stored).toSatisfy((count) => count > 7 && count < 30);
      expect((await manager.streams.info('shop')).state).toMatchObject({ first_seq: 1, messages: stored });
      expect((await manager.streams.getMessage('shop', { seq: stored })).json()).toBe(stored + 9);
      await manager.streams.delete('shop');
    }
  });

  it('stays short of the limit when eight senders flood it', async () => {
    const server = await startServer();
    const stores = await Promise.all(range(8).map(() => openStore(server, { maxBytes: 300_000 })));
    const sends = await Promise.allSettled(stores.flatMap(({ paid }) => range(300).map(() => paid.send(1))));
    const refusals = sends.filter(({ reason }) => reason).map(({ reason }) => reason.code);
    expect(new Set(refusals)).toEqual(new Set(['stream-full']));
    const { state } = await stores[0].manager.streams.info('shop');
    expect(state).toMatchObject({ first_seq: 1, messages: sends.length - refusals.length });
    expect(state.bytes).toSatisfy((bytes) => bytes > 280_000 && bytes < 299_000);
  });

  it('stays short of the limit when the first question about its size is answered late', async () => {
    const { server, paid, manager } = await startStore({ maxBytes: 100_000 });
    server.freeze();
    const sending = Promise.allSettled(range(400).map(() => paid.send(1, { timeout: 60_000 })));
    await sleep(800);
    server.thaw();
    await sending;
    const { state } = await manager.streams.info('shop');
    expect(state.bytes).toSatisfy((bytes) => bytes > 80_000 && bytes <= (100_000 * 31) / 32);
  });

  it("names a limit of the stream's own on its messages", async () => {
    const { paid, manager } = await startStore();
    await manager.streams.update('shop', { max_msgs: 1 });
    await paid.send(1);
    expect(await failureOf(paid.send(2))).toMatchObject(named('stream-full', /maximum messages/));
  });

  it('drops nothing to make room, and takes the same id once there is room', async () => {
    const { bus, paid, manager } = await startStore({ maxBytes: 700 });
    const heard = [];
    bus('order.paid').listen((data) => heard.push(data));
    for (const id of ['a', 'b']) await paid.send(id, { id });
    expect(await failureOf(paid.send('c', { id: 'c' }))).toMatchObject(
      named('stream-full', /"shop" is full/),
    );
    expect(heard).toEqual(['a', 'b']);
    await manager.streams.update('shop', { max_bytes: 10_000 });
    expect(await paid.send('c', { id: 'c' })).toEqual({ id: 'c', duplicate: false });
    const { seen } = await collect(paid);
    await eventually(() => seen).toEqual(['a', 'b', 'c']);
  });
});

describe('causes-are-named', () => {
  it('a server without JetStream', async () => {
    const server = await startNats();
    onTestFinished(() => server.kill());
    expect(await failureOf(openStore(server))).toMatchObject(
      named('no-jetstream', /Start nats-server with -js/),
    );
  });

  it('a server that comes back without JetStream, which a worker outlasts', async () => {
    const { server, paid, faults } = await startStore();
    const { seen } = await collect(paid);
    await server.kill();
    const plain = await startNats({ port: Number(server.address.split(':')[1]) });
    onTestFinished(() => plain.kill());
    await eventually(() => faults).toMatchObject([named('no-jetstream', /group "billing"/)]);
    expect(await failureOf(paid.send(1))).toMatchObject(named('no-jetstream', /send\(\)/));
    await plain.kill();
    await server.restart();
    await eventually(() => paid.send(2, { id: '2', timeout: 500 })).toBeDefined();
    await eventually(() => seen).toEqual([2]);
  });

  it('replicas on a single server', async () => {
    const failure = await failureOf(startStore({ replicas: 3 }));
    expect(failure).toMatchObject(named('refused', /replicas > 1 not supported/));
  });

  it('an event that is too large for the server or the stream', async () => {
    const { paid, manager } = await startStore();
    expect(await failureOf(paid.send('x'.repeat(2e6)))).toMatchObject(named('too-large', /max_payload/));
    await manager.streams.update('shop', { max_msg_size: 1000 });
    expect(await failureOf(paid.send('x'.repeat(2000)))).toMatchObject(named('too-large', /message size/));
    await paid.send('small');
  });

  it('a deleted stream', async () => {
    const { paid, manager, faults } = await startStore();
    const { worker } = await collect(paid);
    await manager.streams.delete('shop');
    const deleted = named('no-stream', /the stream "shop" has been deleted/);
    expect(await failureOf(paid.send(1))).toMatchObject(deleted);
    expect(await failureOf(collect(paid))).toMatchObject(deleted);
    expect(await worker.closed).toMatchObject(deleted);
    expect(faults).toEqual([await worker.closed]);
  });

  it('a stream that was deleted when it was full', async () => {
    const { paid, manager } = await startStore({ maxBytes: 100 });
    expect(await failureOf(paid.send(1))).toMatchObject({ code: 'stream-full' });
    await manager.streams.delete('shop');
    expect(await failureOf(paid.send(1))).toMatchObject({ code: 'no-stream' });
  });

  it('a deleted consumer', async () => {
    const { paid, manager } = await startStore();
    const { worker } = await collect(paid);
    await manager.consumers.delete('shop', (await consumerOf(manager)).name);
    expect(await worker.closed).toMatchObject(named('no-consumer', /group "billing".*consumer.*deleted/));
  });

  it.each(['close', 'drain'])('a connection after its %s()', async (method) => {
    const { paid, connection } = await startStore();
    const { worker } = await collect(paid);
    await connection[method]();
    const closed = named('connection-closed', /connection is closed/);
    expect(await worker.closed).toMatchObject(closed);
    expect(await failureOf(paid.send(1))).toMatchObject(closed);
  });

  const user = (permissions) => ({
    config: { authorization: { users: [{ user: 'app', password: 'app', permissions }] } },
    clientOptions: { user: 'app', pass: 'app', inboxPrefix: 'mine' },
  });

  it.each([
    ['$JS.API.STREAM.INFO.shop', /durable\(\)/],
    ['$JS.API.STREAM.CREATE.shop', /durable\(\)/],
    ['shop.events.>', /send\(\)/],
    ['$JS.API.CONSUMER.CREATE.>', /work\(\)/],
    ['$JS.API.CONSUMER.MSG.NEXT.>', /The worker/],
    ['$JS.ACK.>', /The worker/],
  ])('no permission to publish to %s', async (subject, call) => {
    const run = async () => {
      const { paid } = await startStore(user({ publish: { deny: [subject] } }));
      await paid.send(1);
      throw await (
        await collect(paid)
      ).worker.closed;
    };
    const error = await failureOf(run());
    expect(error).toMatchObject(named('no-permission', call));
    expect(error.message).toContain(`no permission to publish to ${subject.replace('>', '')}`);
  });

  it('no permission to subscribe to replies', async () => {
    const failure = await failureOf(startStore(user({ subscribe: { deny: ['mine.>'] } })));
    expect(failure).toMatchObject(named('no-permission', /subscribe to mine\./));
  });

  it('needs only the permissions that the docs list', async () => {
    const publish = ['shop.events.>', 'shop_dead.>', '$JS.API.STREAM.>', '$JS.API.CONSUMER.>', '$JS.ACK.>'];
    const { paid, faults } = await startStore(user({ publish, subscribe: ['mine.>'] }));
    await paid.send(1);
    await paid.work(() => Promise.reject(new Error('no')), { group: 'billing', attempts: 1 });
    await eventually(() => faults).toMatchObject([{ code: 'dead-letter' }]);
    expect(await (await paid.deadLetters('billing'))[0].retry()).toBe(true);
  });
});

describe('sends-wait-for-the-connection', () => {
  async function loseServer() {
    const parts = await startStore();
    const { worker } = await collect(parts.paid, { group: 'witness' });
    await parts.server.kill();
    await eventually(() => worker.state).toBe('interrupted');
    return parts;
  }

  it('stores what was sent during a restart, in order, apart from what has timed out', async () => {
    const { server, paid } = await loseServer();
    const sending = Promise.all(range(5).map((number) => paid.send(number, { timeout: 20_000 })));
    expect(await failureOf(paid.send('late', { id: 'late', timeout: 1000 }))).toMatchObject({ id: 'late' });
    await server.restart();
    expect(await sending).toMatchObject(range(5).map(() => ({ duplicate: false })));
    await paid.send('last');
    const { seen } = await collect(paid);
    await eventually(() => seen).toEqual([...range(5), 'last']);
  });

  it('rejects a waiting send when the connection is closed', async () => {
    const { paid, connection } = await loseServer();
    const failure = failureOf(paid.send(1, { timeout: 20_000 }));
    await failureOf(paid.send(2, { timeout: 1000 }));
    await connection.close();
    expect(await failure).toMatchObject(named('connection-closed', /send\(\)/));
  });
});

describe('workers-survive-outages', () => {
  it('goes on after a restart, with what was sent before it to a group that began "now"', async () => {
    const { server, paid, faults } = await startStore();
    await paid.send('old');
    await (await collect(paid, { group: 'away', from: 'now' })).worker.drain();
    const { seen, worker } = await collect(paid, { from: 'now' });
    await paid.send('before');
    await eventually(() => seen).toEqual(['before']);
    await server.kill();
    await eventually(() => worker.state).toBe('interrupted');
    await server.restart();
    await eventually(() => worker.state).toBe('working');
    await paid.send('after');
    await eventually(() => seen).toContain('after');
    const away = await collect(paid, { group: 'away', from: 'now' });
    await eventually(() => away.seen).toEqual(['before', 'after']);
    expect(faults).toEqual([]);
  });

  it('notices a server that is silent on an open connection, and keeps to its concurrency afterwards', async () => {
    const { server, paid } = await startStore();
    const running = [];
    let count = 0;
    const handler = async () => {
      running.push(++count);
      await new Promise((resolve) => setTimeout(resolve, 20));
      count--;
    };
    const worker = await paid.work(handler, { group: 'billing' });
    server.freeze();
    await eventually(() => worker.state).toBe('interrupted');
    server.thaw();
    await Promise.all(range(5).map((number) => paid.send(number)));
    await eventually(() => running).toEqual([1, 1, 1, 1, 1]);
  });
});
