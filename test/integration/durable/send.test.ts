import { headers } from '@nats-io/transport-node';
import { QuickListenerData, QuickListenerLimitError, QuickListenerTimeoutError } from 'quick-listener';
import { QuickListenerSendTimeoutError } from 'quick-listener/durable';
import { describe, expect, it } from 'vitest';
import { collect, eventually, failureOf, openStore, range, startServer, startStore } from './parts.js';

describe('stored-then-broadcast', () => {
  it('resolves once the event is stored, and broadcasts it on its own bus alone', async () => {
    const { server, bus, paid, manager } = await startStore();
    const other = await openStore(server);
    const heard = [];
    bus('order.paid').listen((data) => heard.push(data));
    other.bus('order.paid').listen(() => heard.push('on the other bus'));
    const { seen } = await collect(other.paid);

    const sending = paid.send({ total: 5 });
    await bus.settled();
    expect(heard).toEqual([]);
    expect(await sending).toEqual({ id: expect.stringMatching(/^[\da-f-]{36}$/), duplicate: false });
    expect((await manager.streams.info('shop')).state.messages).toBe(1);
    await eventually(() => seen).toEqual([{ total: 5 }]);
    expect(heard).toEqual([{ total: 5 }]);
  });

  it('stores nothing for a plain broadcast, an error, or data that has no stored form', async () => {
    const { bus, paid, manager } = await startStore();
    bus('order.paid').broadcast(1);
    for (const payload of [new Error('no'), QuickListenerData.error(1), QuickListenerData.done()])
      await expect(paid.send(payload)).rejects.toThrow(/must be data, and not an error or a done event/);
    await expect(paid.send({ lines: [() => {}] })).rejects.toThrow(/data\.lines\[0\] cannot be stored/);
    await expect(paid.send(new (class Order {})())).rejects.toThrow(/data cannot be stored/);
    await paid.send(QuickListenerData(2));
    expect((await manager.streams.info('shop')).state.messages).toBe(1);
    expect((await manager.streams.getMessage('shop', { seq: 1 })).json()).toBe(2);
  });

  it('resolves, and reports the refusal, if the bus cannot queue the broadcast', async () => {
    const { paid, faults } = await startStore({ busOptions: { maxQueued: 1 } });
    const results = await Promise.all(range(200).map((number) => paid.send(number)));
    expect(results.filter(({ duplicate }) => !duplicate)).toHaveLength(200);
    expect(faults[0]).toBeInstanceOf(QuickListenerLimitError);
  });
});

describe('same-id-once', () => {
  it('stores and broadcasts an id once on each key', async () => {
    const { bus, store, paid, manager } = await startStore();
    const heard = [];
    bus().listen((data) => heard.push(data));
    expect(await paid.send('first', { id: '7' })).toEqual({ id: '7', duplicate: false });
    expect(await paid.send('second', { id: '7' })).toEqual({ id: '7', duplicate: true });
    expect(await store('order.shipped').send('third', { id: '7' })).toEqual({ id: '7', duplicate: false });
    await bus.settled();
    expect(heard).toEqual(['first', 'third']);
    expect((await manager.streams.info('shop')).state.messages).toBe(2);
  });

  it('times out while it is still asking how much room the stream has', async () => {
    const { server, paid } = await startStore();
    server.freeze();
    const error = await failureOf(paid.send('slow', { timeout: 50 }));
    server.thaw();
    expect(await paid.send('slow', { id: error.id })).toEqual({ id: error.id, duplicate: false });
  });

  it('gives the id to try again with after a timeout', async () => {
    const { server, paid, manager } = await startStore();
    await paid.send('first');
    server.freeze();
    const error = await failureOf(paid.send('slow', { timeout: 1000 }));
    server.thaw();
    expect(error).toBeInstanceOf(QuickListenerSendTimeoutError);
    expect(error).toBeInstanceOf(QuickListenerTimeoutError);
    expect(await paid.send('slow', { id: error.id })).toEqual({ id: error.id, duplicate: true });
    expect((await manager.streams.info('shop')).state.messages).toBe(2);
  });
});

describe('sends-are-bounded', () => {
  it.each([
    [10_000, 1],
    [72, 'x'.repeat(900_000)],
  ])('refuses a send when %i are waiting, and takes more afterwards', async (count, data) => {
    const { paid } = await startStore();
    const waiting = range(count).map(() => paid.send(data, { timeout: 60_000 }));
    await expect(paid.send(data)).rejects.toThrow(QuickListenerLimitError);
    await Promise.all(waiting);
    expect(await paid.send(data)).toMatchObject({ duplicate: false });
  });
});

describe('any-name-works', () => {
  const ODD = [
    'a.b',
    'a_b',
    'a-b',
    'A.B',
    'a b',
    'a%20b',
    '*',
    '>',
    'a.*',
    '.',
    '..',
    'a.',
    '%',
    'größe',
    '😀',
  ];
  ODD.push('a\r\nPUB x', ' a ', '\0', '\u00a0', '\u2028', '\ufeff', '../x', '__proto__', '$JS', '"');
  ODD.push('Nats-Expected-Stream:x', ' '.repeat(256));

  it('keeps odd keys, groups and ids apart, through a dead letter and its retry', async () => {
    const keys = ['', ...ODD];
    const { store, faults } = await openStore(await startServer(), { keys });
    const seen = new Set();
    for (const key of keys) {
      const name = key || 'empty';
      let calls = 0;
      const failOnce = (data, { id }) => {
        if (calls++ === 0) throw new Error(name);
        seen.add([key, data, id]);
      };
      await store(key).work(failOnce, { group: name, attempts: 1 });
      await store(key).send(key, { id: name });
    }
    await eventually(() => faults.map(({ code }) => code)).toEqual(keys.map(() => 'dead-letter'));
    for (const key of keys) {
      const name = key || 'empty';
      const letters = await store(key).deadLetters(name);
      expect(letters).toMatchObject([{ id: name, data: key, error: { message: name } }]);
      await letters[0].retry();
    }
    await eventually(() => seen).toEqual(new Set(keys.map((key) => [key, key, key || 'empty'])));
  });

  it('refuses what it cannot use, and says what it takes', async () => {
    const { server, store, paid } = await startStore();
    const work = (options) => paid.work(() => {}, options);
    for (const [call, message] of [
      [() => paid.send(1, { id: '' }), /id must be well-formed text of 1 to 1024 bytes/],
      [() => paid.send(1, { id: 7 }), /id must be/],
      [() => paid.send(1, { id: '\ud800' }), /id must be/],
      [() => paid.send(1, { timeout: Infinity }), /timeout must be/],
      [() => paid.send(1, 'id'), /the options must be an object/],
      [() => work(), /the options must be an object with group/],
      [() => work({ group: 'é'.repeat(129) }), /group must be well-formed text of 1 to 256 bytes/],
      [() => work({ group: 'g', attempts: 0 }), /attempts must be/],
      [() => work({ group: 'g', retries: 1 }), /option's name must be one of/],
      [() => work({ group: 'g', ordered: true, concurrency: 2 }), /concurrency must be 1/],
      [() => paid.work({ group: 'g' }), /the handler must be a function/],
      [() => paid.deadLetters(), /the group must be/],
      [() => paid.deadLetters('g', { limit: 1001 }), /limit must be/],
      [async () => store('other'), /must be one of \["order.paid", "order.shipped"\]/],
      [() => openStore(server, { stream: 'a.b' }), /stream must be a name/],
      [() => openStore(server, { keys: ['k'.repeat(257)] }), /keys must be a list/],
      [() => openStore(server, { keys: [] }), /keys must be a list/],
      [() => openStore(server, { openTelemetry: {} }), /openTelemetry must be/],
    ]) {
      const error = await failureOf(call());
      expect([error.name, error.message]).toEqual(['QuickListenerTypeError', expect.stringMatching(message)]);
    }
  });
});

describe('other-clients-take-part', () => {
  it('lets the bare client consume what was sent', async () => {
    const { paid, manager, client } = await startStore();
    await paid.send({ total: 5 }, { id: 'o-1' });
    const filter_subject = 'shop.events.order.paid';
    await manager.consumers.add('shop', { durable_name: 'python', ack_policy: 'explicit', filter_subject });
    const message = await (await client.consumers.get('shop', 'python')).next();
    expect(message.string()).toBe('{"total":5}');
    expect(['ce-id', 'ce-type', 'content-type'].map((name) => message.headers.get(name))).toEqual([
      'o-1',
      'order.paid',
      'application/json',
    ]);
  });

  it('handles what the bare client published, with or without headers', async () => {
    const { paid, client, connection } = await startStore();
    const seen = [];
    await paid.work((data, { id }) => seen.push([id, data]), { group: 'billing' });
    const cloud = headers();
    cloud.set('Ce-Id', '100%');
    cloud.set('Content-Type', 'application/JSON; charset=utf-8');
    connection.publish('shop.events.order.paid', '{"total":1}');
    await client.publish('shop.events.order.paid', '\ufeff 2\r\n', { msgID: 'theirs' });
    await client.publish('shop.events.order.paid', '3', { headers: cloud });
    await eventually(() => seen).toEqual([
      ['shop:1', { total: 1 }],
      ['theirs', 2],
      ['100%', 3],
    ]);
  });
});
