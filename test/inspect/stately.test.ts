import { createBrowserInspector, createInspector } from '@statelyai/inspect';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { keyChart } from '../../machines/index.js';
import { QuickListenerTypeError } from '../../src/index.js';
import { inspect } from '../../src/inspect/index.js';
import { settle, setUp, throwing } from '../harness.js';

function attach(bus, options = {}) {
  const sent = [];
  const detach = inspect(bus, createInspector({ send: (event) => sent.push(event) }), options);
  const ofType = (type) => sent.filter((event) => event.type === `@xstate.${type}`);
  const nameOf = (id) => ofType('actor').find(({ sessionId }) => sessionId === id)?.name;
  return { sent, detach, ofType, nameOf };
}

describe('a Stately inspector', () => {
  test('names a wait by its pattern', () => {
    const { bus } = setUp();
    void bus.matching('user.*').waitForNewData();
    expect(attach(bus).ofType('actor').at(-1).name).toBe('waitForNewData() on pattern "user.*"');
  });

  test('gets what already exists as a named tree, with its charts', () => {
    const { bus } = setUp();
    bus('price').listen(() => {});
    void bus('ready').waitForNewData();
    const { ofType, nameOf } = attach(bus);
    expect(
      ofType('actor').map(({ name, parentId, snapshot }) => [name, nameOf(parentId), snapshot.value]),
    ).toEqual([
      ['registry', undefined, 'open'],
      ['key price', 'registry', 'active'],
      ['key ready', 'registry', 'active'],
      ['waitForNewData() on key "ready"', 'registry', 'pending'],
    ]);
    expect(JSON.parse(ofType('actor')[1].definition)).toEqual(keyChart);
  });

  test('gets each state as it was, also under the next registry', async () => {
    const { bus } = setUp();
    const { ofType, nameOf } = attach(bus);
    for (const key of ['first', 'second']) {
      bus(key).listen(() => {});
      await bus().done();
      const steps = ofType('snapshot').filter(({ sessionId }) => nameOf(sessionId) === `key ${key}`);
      const states = new Set(steps.map(({ snapshot }) => snapshot.value));
      expect([...states]).toEqual(['idle', 'active', 'draining', 'done']);
      expect(steps.at(-1)).toMatchObject({ event: { type: 'drained' }, snapshot: { status: 'done' } });
    }
    const parents = ofType('actor').flatMap(({ parentId }) => parentId ?? []);
    expect(new Set(parents).size).toBe(2);
  });

  test('gets broadcasts and responses as events, with payloads as they were', async () => {
    const { bus } = setUp();
    const { ofType, nameOf, sent } = attach(bus, { name: 'shop' });
    bus('quote').listen((order, respond) => respond(++order.count * 10));
    await bus('quote').request({ count: 1, id: 7n });
    bus('nobody').broadcast(1);
    expect(
      ofType('event')
        .filter(({ sourceId }) => sourceId)
        .map(({ sourceId, sessionId, event }) => [nameOf(sourceId), nameOf(sessionId), event]),
    ).toMatchObject([
      ['shop', 'key quote', { type: 'broadcast', id: 1, data: { count: 1, id: { '@': '7n' } } }],
      ['key quote', 'shop', { type: 'response', id: 1, data: 20 }],
      ['key quote', 'shop', { type: 'delivered', id: 1, reached: 1 }],
      ['shop', 'shop', { type: 'broadcast', keys: ['nobody'] }],
    ]);
    expect(() => JSON.stringify(sent)).not.toThrow();
  });

  test("gets a chart's own events, each before the state that it led to", async () => {
    const { bus } = setUp();
    const { sent, nameOf } = attach(bus);
    await bus('a')
      .listen((_, respond) => respond())
      .request();
    await bus('a').done();
    const of = (name) =>
      sent
        .filter(({ sessionId, sourceId }) => nameOf(sessionId) === name && !sourceId)
        .map(({ snapshot, event }) => snapshot?.value ?? `${event.type}!`);
    expect(of('request() on key "a"')).toEqual(['pending', 'pending', 'respond!', 'answered']);
    expect(of('key a').join(' ')).toMatch(/idle join! active .*done! draining .*drained! done$/);
  });

  test('gets one root id, in what its own filter lets through', async () => {
    const { bus } = setUp();
    const sent = [];
    const adapter = { send: (message) => sent.push(message) };
    const { send } = adapter;
    inspect(bus, createInspector(adapter, { filter: ({ event }) => event?.type !== 'broadcast' }));
    await bus('a')
      .listen(() => {})
      .broadcastAndWait(1);
    expect(new Set(sent.map(({ rootId }) => rootId))).toEqual(new Set([sent[0].sessionId]));
    expect(sent.filter(({ event }) => event?.keys).map(({ event }) => event.type)).toEqual(['delivered']);
    expect(adapter.send).toBe(send);
  });

  test('that does nothing, as in server rendering, is accepted', () => {
    const error = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => error.mockRestore());
    expect(inspect(setUp().bus, createBrowserInspector())).not.toThrow();
  });

  test('gets no payload, response or failure with redact', async () => {
    const { bus } = setUp();
    const { sent } = attach(bus, { redact: true });
    bus('a')
      .listen((_, respond) => respond('secret'))
      .listen(throwing(new Error('secret')));
    await Promise.all([bus('a').waitForNewData(), bus('a').request('secret')]);
    await settle();
    expect(JSON.stringify(sent)).toContain('[redacted]');
    expect(JSON.stringify(sent)).not.toContain('secret');
  });

  test('gets nothing after it is detached', async () => {
    const { bus } = setUp();
    const { sent, detach } = attach(bus);
    detach();
    await bus('a')
      .listen(() => {})
      .broadcastAndWait(1);
    expect(sent).toEqual([]);
  });

  test('that throws is reported once, and changes nothing', async () => {
    const { bus, unhandled } = setUp();
    const errors = [];
    bus('a').listen((data, respond) => respond(data * 2));
    inspect(bus, createInspector({ send: throwing('broken') }), { onError: (error) => errors.push(error) });
    expect(await bus('a').request(21)).toBe(42);
    await bus().done();
    expect([bus.keys(), unhandled, errors.map(({ cause }) => cause)]).toEqual([[], [], ['broken']]);
  });
});

describe('bad input to inspect', () => {
  const { bus } = setUp();
  const url = 'http://127.0.0.1:4100/?token=0123456789abcdef';
  test.each([
    [{}, url, {}, /the bus must be/],
    [bus, undefined, {}, /the target must be .* received undefined/],
    [bus, { send() {} }, {}, /the target must be/],
    [bus, 'not a URL', {}, /the whole URL/],
    [bus, 'http://127.0.0.1:4100/', {}, /the whole URL/],
    [bus, url, { redacted: true }, /one of name, redact, onError, but received "redacted"/],
    [bus, url, { redact: 'yes' }, /redact must be true, false or a function/],
    [bus, url, null, /the options must be an object/],
  ])('is refused (%#)', (given, target, options, message) => {
    expect(() => inspect(given, target, options)).toThrow(QuickListenerTypeError);
    expect(() => inspect(given, target, options)).toThrow(message);
  });
});
