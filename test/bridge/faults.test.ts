import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bridge, natsTransport, portTransport } from '../../src/bridge/index.js';
import { createBus, QuickListenerLimitError, QuickListenerTypeError } from '../../src/index.js';
import { thrownBy, track } from '../harness.js';
import { group, linksOf, Medium, pair } from './network.js';

const UNSENDABLE = {
  function: { run() {} },
  symbol: Symbol('s'),
  promise: [Promise.resolve()],
  WeakMap: new WeakMap(),
  Blob: new Blob(['only ports carry this']),
  'throwing getter': {
    get value() {
      throw new Error('no');
    },
  },
};

const MORE_FIELDS =
  'epoch awaited isError to seq sent read group idle draining roll sentUpTo readUpTo wants lastId unheard isGranted isKnown why weave next notFor onlyFor refusal';

const GOOD = {
  quickListener: 1,
  from: 'p',
  type: 'data',
  id: 1,
  origin: 'o',
  originId: 1,
  keys: ['x'],
  body: [1],
};

describe('bridge-faults-are-reported', () => {
  it.each(Object.entries(UNSENDABLE))('reports a %s, and disturbs nothing else', async (_name, payload) => {
    const { network, a, b } = await pair();
    const events = [];
    a.bus.configure({ onUnhandledError: (error, event) => events.push([error, event.data]) });
    for (const { bus, log } of [a, b]) bus('x').listen((data) => void log.push(data));
    a.bus('x').broadcast(payload).broadcast('next');
    expect(events).toEqual([]);
    await network.settle();
    expect([a.log.length, b.log]).toEqual([2, ['next']]);
    expect(events).toHaveLength(1);
    expect(events[0][0]).toBeInstanceOf(QuickListenerTypeError);
    expect(events[0][0].message).toContain('key "x"');
    expect(events[0][1]).toBe(payload);
  });

  it('rejects a request whose payload or response cannot be sent', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen((name, respond) => respond(UNSENDABLE[name]));
    const requests = [() => {}, 'function', 'Blob'].map((payload) => track(a.bus('x').request(payload)));
    await network.settle();
    for (const { value } of requests) expect(value).toBeInstanceOf(QuickListenerTypeError);
    expect([a.unhandled.length, b.unhandled.length]).toEqual([1, 2]);
  });

  it("reports what the bus's queue has no room for, and rejects such a request", async () => {
    const { network, a, b } = await pair();
    b.bus.configure({ maxQueued: 1 });
    const request = track(a.bus('x').broadcast(1).request(2));
    await network.settle();
    expect(request.value).toBeInstanceOf(QuickListenerLimitError);
    expect(b.unhandled).toEqual([expect.any(QuickListenerLimitError)]);
  });

  it.each([
    [{ quickListener: 2 }, 'Its version must be 1, but received 2'],
    [{ type: 'constructor' }, 'Its type must be one of'],
    [{ from: 'a.>' }, '"from" must be an address'],
    [{ id: -1 }, '"id" must be a whole number'],
    [{ keys: 'x' }, '"keys" must be a list'],
    [{ keys: undefined }, '"keys" must be a list'],
    [{ body: [] }, '"body" must be a list'],
    [{ body: [GOOD, GOOD] }, "An error's name and message must be strings"],
  ])('reports a message with %j, and takes the next', async (change, complaint) => {
    const { network, a } = await group({});
    a.bus('x').listen(a.note('x'));
    a.end.listener.onMessage({ ...GOOD, ...change });
    a.end.listener.onMessage({ ...GOOD, body: [2], fromTheFuture: true });
    await network.settle();
    expect(a.log).toEqual(['x:2']);
    expect(a.unhandled).toEqual([expect.any(QuickListenerTypeError)]);
    expect(a.unhandled[0].message).toContain(complaint);
  });

  it('survives any value in any field of any message', async () => {
    const { network, a, b } = await group({}, {});
    const type = fc.constantFrom(
      'hello',
      'bye',
      'data',
      'error',
      'done',
      'response',
      'responses',
      'welcome',
      'failed',
      'taken',
      'cancel',
      'claim',
      'ruling',
      'known',
    );
    const field = fc.constantFrom(...Object.keys(GOOD), ...MORE_FIELDS.split(' '));
    const { from: to } = JSON.parse(network.media[0].sent[0]);
    let id = 0;
    fc.assert(
      fc.property(type, field, fc.anything({ withMap: true }), (type, field, value) => {
        id++;
        const message = { ...GOOD, type, to, id, originId: id, epoch: 0, isError: false, [field]: value };
        a.end.listener.onMessage(message);
      }),
      { numRuns: 1_000 },
    );
    await network.settle();
    a.bus('after').listen((_data, respond) => respond('fine'));
    const request = track(b.bus('after').request());
    await network.settle();
    expect(request.value).toBe('fine');
    const names = new Set(a.unhandled.map(({ name }) => name));
    names.delete('QuickListenerLossError');
    expect(names).toEqual(new Set(['QuickListenerTypeError']));
  });
});

describe('bad input to the bridge', () => {
  const bus = createBus();
  const { transport } = new Medium().attach();
  const methods = ['publish', 'subscribe', 'flush', 'status', 'isClosed', 'isDraining'];
  const connection = Object.fromEntries(methods.map((name) => [name, () => {}]));
  const window = Object.assign(new EventTarget(), { postMessage() {}, window: undefined });
  window.window = window;

  it.each([
    [() => bridge({}, transport, { keys: null }), 'the bus must be'],
    [() => bridge(bus, window, { keys: null }), 'the transport must be from portTransport()'],
    [() => bridge(bus, transport), 'the options must be an object with keys'],
    [() => bridge(bus, transport, {}), 'keys must be a list of strings, or null for all keys'],
    [() => bridge(bus, transport, { keys: 'x' }), 'but received "x"'],
    [() => bridge(bus, transport, { keys: ['x', 1] }), 'but received ["x", 1]'],
    [() => bridge(bus, transport, { keys: null, done: true }), 'one of keys, shareDone'],
    [
      () => bridge(bus, transport, { keys: null, direction: 'up' }),
      "direction must be 'both', 'out' or 'in'",
    ],
    [() => bridge(bus, transport, { keys: null, group: 'a b' }), 'group must be a name'],
    [() => bridge(bus, transport, { keys: null, group: 'a' }), 'group works only over NATS'],
    [
      () =>
        bridge(bus, natsTransport(connection, { subject: 'a' }), {
          keys: null,
          group: 'a',
          direction: 'out',
        }),
      'a group shares what comes in',
    ],
    [() => bridge(bus, transport, { keys: null, maxBufferedBytes: 0 }), 'maxBufferedBytes must be a number'],
    [() => bridge(bus, transport, { keys: null, shareDone: 1 }), 'shareDone must be true or false'],
    [() => bridge(bus, transport, { keys: null, maxBacklog: 1.5 }), 'maxBacklog must be a whole number'],
    [() => bridge(bus, transport, { keys: null, peerTimeout: 0 }), 'peerTimeout must be a number'],
    [() => portTransport(null), 'the port must be a MessagePort'],
    [() => portTransport(new MessageChannel()), 'the port must be a MessagePort'],
    [() => portTransport(window), 'not a window'],
    [() => natsTransport(Promise.resolve(connection), { subject: 'a' }), 'but received a promise'],
    [() => natsTransport(connection), 'an object with subject'],
    ...['', 'a b', 'a.*', 'a.>', '.a', 'a..b', 'a\r\n', 'a'.repeat(257)].map((subject) => [
      () => natsTransport(connection, { subject }),
      'subject must be a NATS subject',
    ]),
  ])('is refused, and starts nothing (%#)', (call, complaint) => {
    const error = thrownBy(call);
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain(complaint);
    expect(linksOf(bus)).toEqual([]);
  });

  it('rejects a bad option of drain() or room(), and stays open', async () => {
    const { a } = await pair();
    await expect(a.drain({ timeout: -1 })).rejects.toThrow('drain(): timeout must be');
    await expect(a.room({ signal: true })).rejects.toThrow('room(): signal must be');
    expect(a.link.state).toBe('open');
  });

  it('refuses a second bridge on a port', async () => {
    const { a } = await pair();
    expect(() => bridge(createBus(), a.end.transport, { keys: null })).toThrow('carries a bridge already');
  });
});
