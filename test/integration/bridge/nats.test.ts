import { once } from 'node:events';
import { createBus, QuickListenerClosedError, QuickListenerLimitError } from 'quick-listener';
import { bridge } from 'quick-listener/bridge';
import { describe, expect, it } from 'vitest';
import release from '../../bridge/release-0.1.0.js';
import { eventually, startBus, startProcess, startServer } from './nats-parts.js';

describe('three processes on NATS', () => {
  it('carry on through the death of the server, and then of one of them', async () => {
    const server = await startServer();
    const all = await Promise.all([
      startProcess('a', server, null),
      startProcess('b', server, null),
      startProcess('c', server, ['news', 'c.echo', 'c.stall']),
    ]);
    const [a, b, c] = all;
    const value = { map: new Map([[1n, new Set([new Date(0)])]]), bytes: new Uint8Array([1]), self: {} };
    value.self = value;
    expect(await a('request', 'c.echo', value)).toEqual(value);
    expect(await a('request', 'nobody')).toBe('QuickListenerNoListenerError');

    await a('broadcast', 'bulk', 'x'.repeat(500_000));
    await a('broadcast', 'sport', 'goal');
    await a('broadcast', ['sport', 'news'], 1, 2);
    const cutOff = a('request', 'b.stall');
    await eventually(() => b('heard')).toEqual(['goal', 1, 2, 'stalled']);
    await eventually(() => c('heard')).toEqual([1, 2]);
    expect(await b('bytesIn')).toBeGreaterThan(500_000);
    expect(await c('bytesIn')).toBeLessThan(10_000);

    await server.kill();
    expect(await cutOff).toBe('QuickListenerClosedError');
    for (const each of all) await eventually(() => each('isConnected')).toBe(false);
    await a('broadcast', 'news', 3, 4);
    const held = b('request', 'c.echo', 'held');
    await startServer({ port: server.port });
    expect(await held).toBe('held');
    await a('broadcast', 'news', 5);
    await eventually(() => c('heard')).toEqual([1, 2, 3, 4, 5]);
    await eventually(() => b('heard')).toEqual(['goal', 1, 2, 'stalled', 3, 4, 5]);
    expect(await a('heard')).toEqual(['goal', 1, 2, 3, 4, 5]);

    const orphan = a('request', 'c.stall');
    await eventually(() => c('heard')).toContain('stalled');
    c.child.kill('SIGKILL');
    const reborn = await startProcess('c', server, ['news', 'c.echo']);
    expect(await a('request', 'c.echo', 'again')).toBe('again');
    expect(await orphan).toBe('QuickListenerClosedError');

    for (const each of [a, b, reborn]) {
      expect(await each('faults')).toEqual([]);
      await each('close');
      each.child.disconnect();
      expect(await once(each.child, 'exit')).toEqual([0, null]);
    }
  });
});

describe('natsTransport', () => {
  it('keeps any keys apart', async () => {
    const server = await startServer();
    const long = 'long '.repeat(2_000);
    const keys = [
      '',
      ' ',
      '*',
      '>',
      'a',
      'a.b',
      'a.*',
      'a_002eb',
      'a\r\nb',
      '_all',
      '🙂',
      '\ud800',
      long,
      `${long}!`,
    ];
    const [sender, receiver, narrow] = await Promise.all(
      [null, keys, ['*', '>']].map((each) => startBus(server, each)),
    );
    const [heard, heardNarrowly] = [[], []];
    receiver.bus().listen((data, _respond, { key }) => void heard.push([key, data]));
    narrow.bus().listen((data) => void heardNarrowly.push(data));
    for (const key of keys) sender.bus(key).broadcast(key);
    sender.bus().broadcast('everyone');
    await eventually(() => heard).toEqual([...keys.map((key) => [key, key]), ['', 'everyone']]);
    await eventually(() => heardNarrowly).toEqual(['*', '>', 'everyone']);
  });

  it('keeps the order of a burst on keys in turn, for each set of keys, in few messages', async () => {
    const server = await startServer();
    const sender = await startBus(server, null, { direction: 'out' });
    const everyKeys = [null, ['0', '3'], ['2']];
    const receivers = await Promise.all(everyKeys.map((keys) => startBus(server, keys)));
    const heard = receivers.map(({ bus }) => {
      const numbers = [];
      bus().listen((number) => void numbers.push(number));
      return numbers;
    });
    const numbers = Array.from({ length: 5_000 }, (_, index) => index);
    for (const number of numbers) sender.bus(`${number % 4}`).broadcast(number);
    const due = everyKeys.map((keys) => numbers.filter((number) => keys?.includes(`${number % 4}`) ?? true));
    await eventually(() => heard).toEqual(due);
    expect(sender.connection.stats().outMsgs).toBeLessThan(100);
    expect(receivers.flatMap(({ faults }) => faults)).toEqual([]);
  });

  it('works with a peer of release 0.1.0 both ways, and loses nothing before the two have met', async () => {
    const server = await startServer();
    const current = await startBus(server, null);
    const released = await startBus(server, null, { library: release });
    const [here, there] = [current, released].map(({ bus }) => {
      const heard = [];
      bus(['x', 'y']).listen((data) => void heard.push(data));
      return heard;
    });
    const burst = ({ bus }) => [0, 1, 2, 3, 4].forEach((number) => bus('xy'[number % 2]).broadcast(number));
    burst(current);
    await eventually(() => [...there].sort((first, second) => first - second)).toEqual([0, 1, 2, 3, 4]);
    for (const [caller, worker, heard] of [
      [current, released, there],
      [released, current, here],
    ]) {
      const handle = worker.bus('ask').listen((data, respond) => respond(data ?? new RangeError('none')));
      expect(await caller.bus('ask').request(new Set([1n]))).toEqual(new Set([1n]));
      await expect(caller.bus('ask').request()).rejects.toEqual(new RangeError('none'));
      await expect(caller.bus('nobody').request()).rejects.toThrow('reached no listener');
      handle.dispose();
      heard.length = 0;
      burst(caller);
      await eventually(() => heard).toEqual([0, 1, 2, 3, 4]);
    }
    expect([current.faults, released.faults]).toEqual([[], []]);
  });

  it('works with a peer of release 0.1.0 both ways across a restart of the server', async () => {
    const server = await startServer();
    const patient = { peerTimeout: 60_000 };
    const sides = [
      await startBus(server, null, patient),
      await startBus(server, null, { ...patient, library: release }),
    ];
    sides.forEach(({ bus }, index) => bus(`echo ${index}`).listen((data, respond) => respond(data)));
    const askAcross = () =>
      Promise.all(sides.map(({ bus }, index) => bus(`echo ${1 - index}`).request(index)));
    expect(await askAcross()).toEqual([0, 1]);
    await server.kill();
    for (const { connection } of sides)
      await eventually(() => connection.rtt().catch(() => 'away')).toBe('away');
    const held = askAcross();
    await startServer({ port: server.port });
    expect([await held, sides.flatMap(({ faults }) => faults)]).toEqual([[0, 1], []]);
  });

  it('reports oversized and malformed messages, and carries the next', async () => {
    const server = await startServer();
    const [a, b] = await Promise.all([startBus(server, ['x']), startBus(server, ['x'])]);
    b.bus('x').listen((size, respond) => respond('r'.repeat(size)));
    const tooLarge = a.connection.info.max_payload;
    await expect(a.bus('x').request('q'.repeat(tooLarge))).rejects.toBeInstanceOf(QuickListenerLimitError);
    await expect(a.bus('x').request(tooLarge)).rejects.toBeInstanceOf(QuickListenerLimitError);
    expect([a.faults, b.faults.splice(0)]).toMatchObject(
      Array(2).fill([{ name: 'QuickListenerLimitError' }]),
    );

    const malformed = [
      '',
      '{',
      'null',
      new Uint8Array([255]),
      '{"quickListener":1,"flatBody":[["Function",0]]}',
    ];
    for (const bytes of [...malformed, '{"quickListener":2,"flatBody":7}'])
      a.connection.publish('test._key.x', bytes);
    expect(await a.bus('x').request(2)).toBe('rr');
    expect(b.faults.map(({ name }) => name)).toEqual(Array(6).fill('QuickListenerTypeError'));
    expect(b.faults[5].message).toContain('Its version must be 1, but received 2');
  });

  it('has sent everything when close() resolves, and ends with its connection', async () => {
    const server = await startServer();
    const [a, b] = await Promise.all([startBus(server, null), startBus(server, null)]);
    const last = b.bus('x').waitForNewData();
    a.bus('x').broadcast('last');
    await a.close();
    await a.connection.close();
    expect(await last).toBe('last');

    const request = b.bus('nobody').request();
    void b.connection.close();
    await expect(request).rejects.toBeInstanceOf(QuickListenerClosedError);
    await b.connection.closed();
    await expect(bridge(b.bus, b.transport, { keys: null }).ready).rejects.toBeInstanceOf(
      QuickListenerClosedError,
    );
  });

  it('becomes ready when it starts in an outage', async () => {
    const server = await startServer();
    const a = await startBus(server, ['old']);
    await server.kill();
    await eventually(() => a.connection.rtt().catch(() => 'down')).toBe('down');
    const other = createBus();
    other('old').listen((_data, respond) => respond('back'));
    const { ready } = bridge(other, a.transport, { keys: null });
    await startServer({ port: server.port });
    await ready;
    expect(await a.bus('old').request()).toBe('back');
  });
});
