import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { portOf } from '../../src/bus/port.js';
import {
  QuickListenerClosedError,
  QuickListenerNoListenerError,
  QuickListenerTimeoutError,
} from '../../src/index.js';
import { circuitBreaker, holdUntil } from '../../src/recipes/index.js';
import { deferred, throwing, track } from '../harness.js';
import { buses, group, Network, pair, star } from './network.js';

const answering = (value) => (_data, respond) => respond(value);

/** A pair whose second bus has these options. */
const pairWith = (options) => buses({}, options);

describe('requests-gather-peers', () => {
  it('gathers every listener of every peer, and waits for the slowest', async () => {
    const { network, a, b, c } = await group({}, {}, {}, {});
    const work = deferred();
    a.bus('x').listen(answering('a'));
    b.bus('x')
      .listen((_data, respond) => work.promise.then(() => respond('b1')))
      .listen(() => {})
      .listen(answering('b2'));
    c.bus('x').listen(answering(new Date(0)));
    const all = track(a.bus('x').requestAll());
    await network.pass(10_000);
    expect(all.status).toBe('pending');
    work.resolve();
    await network.settle();
    expect(all.value).toEqual([new Date(0), 'b1', 'b2', 'a']);
  });

  it('gathers through a hub, and gives an empty list if nobody listens', async () => {
    const { network, hub, left, right } = await star();
    hub.bus('x').listen(answering('hub'));
    right.bus('x').listen(answering('one')).listen(answering('two'));
    const lists = Promise.all([left.bus('x').requestAll(), left.bus('nobody').requestAll()]);
    await network.settle();
    expect(await lists).toEqual([['one', 'two', 'hub'], []]);
  });

  it('rejects with the failures and error responses of all peers', async () => {
    const { network, a, b, c } = await group({}, {}, {});
    b.bus('x')
      .listen(throwing(new Error('thrown')))
      .listen(answering('fine'));
    c.bus('x').listen(answering(new Error('answered')));
    const all = track(a.bus('x').requestAll());
    await network.settle();
    expect(all.value.errors).toEqual([new Error('thrown'), new Error('answered')]);
  });

  it('fails for a lost peer that listened, and gives onTimeout the peers so far', async () => {
    const { network, nodes, a, b, c } = await group({}, {}, {}, {});
    b.bus(['x', 'y']).listen(answering('b'));
    c.bus('x').listen(answering('c'));
    await network.settle();
    c.end.isDown = nodes[3].end.isDown = true;
    const [partial, all] = [{ timeout: 100, onTimeout: (list) => list }, {}].map((each) =>
      track(a.bus('x').requestAll(0, each)),
    );
    await network.pass(7_000);
    expect([partial.value, all.value.errors]).toEqual([['b'], [expect.any(QuickListenerClosedError)]]);
  });

  it('rejects if a response cannot be sent', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(answering(() => {}));
    const all = track(a.bus('x').requestAll());
    await network.settle();
    expect([all.value.errors[0].message, b.unhandled.length]).toEqual([
      expect.stringContaining('A response on'),
      1,
    ]);
  });
});

describe('links-meet-the-bus', () => {
  it('runs an arrival, and its report, in the context of the bridge() call', async () => {
    const storage = new AsyncLocalStorage();
    const network = new Network();
    const medium = network.medium(true);
    const contexts = [];
    const see = () => void contexts.push(storage.getStore());
    const far = network.node({ captureContext: () => AsyncLocalStorage.snapshot(), onUnhandledError: see });
    const a = network.join(network.node(), medium);
    const b = storage.run('bridge', () => network.join(far, medium));
    storage.run('listen', () => b.bus('x').listen(see));
    await storage.run('stranger', () => {
      a.bus('x').broadcast();
      b.end.listener.onMessage({ quickListener: 2 });
      return network.settle();
    });
    expect(contexts).toEqual(['bridge', 'bridge']);
  });

  it.each([
    ['times out', ({ network }) => network.pass(1_000), QuickListenerTimeoutError],
    ['aborts', ({ controller }) => controller.abort(), QuickListenerClosedError],
    ['is disposed', ({ handle }) => handle.dispose(), QuickListenerClosedError],
    ['loses its bridge', ({ left }) => left.close(), QuickListenerClosedError],
  ])('aborts respond.signal beyond a hub when the caller %s', async (_name, act, Reason) => {
    const scene = await star();
    const [controller, handle, signals] = [new AbortController(), scene.left.bus('x'), []];
    scene.right.bus('x').listen((_data, { signal }) => void signals.push(signal));
    track(handle.request(0, { timeout: 1_000, signal: controller.signal }));
    await scene.network.settle();
    expect(signals[0].aborted).toBe(false);
    await act({ ...scene, controller, handle });
    await scene.network.settle();
    expect(signals[0].reason).toBeInstanceOf(Reason);
  });

  it('aborts no signal for an answer, and gives none without a request', async () => {
    const { network, a, b, c } = await group({}, {}, {});
    const signals = [];
    b.bus('x').listen(answering('first'));
    c.bus('x').listen((_data, { signal }) => void signals.push(signal));
    const waits = [a.bus('x').request(), a.bus('x').broadcast().waitForResponse()];
    a.bus('x').broadcast();
    await network.settle();
    await Promise.all(waits);
    expect(signals.map((signal) => signal?.aborted)).toEqual([false, undefined, undefined]);
  });

  it('shows arrivals to a pattern, a passive listener and retain', async () => {
    const { network, a, b } = await pair();
    b.bus.matching('user.*').listen(b.note('pattern'));
    b.bus('watched').listen(b.note('passive'), { passive: true });
    b.bus('price').retain();
    a.bus('user.new').broadcast(1);
    track(a.bus('price').broadcast(2).waitForResponse());
    const requests = ['watched', 'price'].map((key) => track(a.bus(key).request(3)));
    await network.settle();
    expect([b.log, b.bus('price').latest()]).toEqual([['pattern:1', 'passive:3'], 2]);
    for (const { value } of requests) expect(value).toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('keeps a request a request although it was answered before it left', async () => {
    const network = new Network();
    const [medium, near] = [network.medium(true), network.node()];
    near.bus('x').listen(answering('near'));
    const [a, b] = [near, network.node()].map((node) => network.join(node, medium));
    b.bus('x').retain().listen(b.note('b'));
    await network.settle();
    await a.bus('x').request(1);
    await network.settle();
    expect([b.log, b.bus('x').latest()]).toEqual([['b:1'], undefined]);
  });

  it('reports an unheard broadcast on the last bus that it reaches', async () => {
    const { network, a, b } = await pair({}, { keys: ['far'] });
    a.bus('far').broadcast('crossed');
    a.bus('near').broadcast('stayed');
    track(a.bus('far').request('asked'));
    await network.settle();
    expect([a.unheard, b.unheard]).toEqual([[['stayed', 'no-listener']], [['crossed', 'no-listener']]]);
  });

  it('leaves remote listeners out of serial, settled and shutdown, and stays open', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen((data) => new Promise(() => b.log.push(data)));
    a.bus('x').listen(throwing(new Error('local')));
    const serial = track(a.bus('x').broadcastAndWait(1, { serial: true }));
    await network.settle();
    await a.bus.settled();
    await a.bus.shutdown();
    a.bus('x').broadcast(2);
    await network.settle();
    expect([serial.status, b.log, a.link.state]).toEqual(['rejected', [1, 2], 'open']);
  });

  it("lets the far key's chart hold a request, and drop it when its caller has gone", async () => {
    const { network, a, b } = await pairWith({ machines: { key: holdUntil('go') } });
    b.bus('x').listen((data, respond) => respond(b.log.push(data)));
    const [, patient] = [{ timeout: 100 }, {}].map((each, index) => track(a.bus('x').request(index, each)));
    await network.pass(100);
    b.bus.send('x', 'go');
    await network.settle();
    expect([b.log, patient.value]).toEqual([[1], 1]);
  });

  it("counts a remote caller's timeout as a failure of the far key", async () => {
    const key = circuitBreaker({ failures: 1, cooldown: 60_000 });
    const { network, a, b } = await pairWith({ machines: { key } });
    b.bus('x').listen(() => new Promise(() => {}));
    track(a.bus('x').request(1, { timeout: 100 }));
    await network.pass(100);
    const refused = track(a.bus('x').request(2));
    await network.settle();
    expect(refused.value).toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('notes for an inspector what each link carries, under labels that differ', async () => {
    const { network, hub, left, right } = await star();
    const notes = [];
    portOf(hub.bus, 'test').observe(({ type, action, link, event }) => {
      if (type === 'link') notes.push(`${action} ${event.id} ${link}`);
    });
    right.bus('x').listen(answering('yes'));
    track(left.bus('x').request());
    await network.settle();
    expect(notes).toEqual([
      'received 1 memory: all keys',
      'sent 1 memory: all keys (2)',
      'answered 1 memory: all keys (2)',
      'answered 1 memory: all keys',
    ]);
  });

  it('gives the notes of one event the same crossing on every bus, and another event another', async () => {
    const { network, hub, left, right } = await star();
    const crossings = [];
    for (const { bus } of [left, hub, right])
      portOf(bus, 'test').observe(({ type, crossing }) => type === 'link' && crossings.push(crossing));
    right.bus('x').listen(answering('yes'));
    for (const _ of [1, 2]) {
      track(left.bus('x').request());
      await network.settle();
    }
    const [first, second] = new Set(crossings);
    expect(crossings).toEqual([...Array(8).fill(first), ...Array(8).fill(second)]);
    expect(first).toBeTypeOf('string');
  });
});
