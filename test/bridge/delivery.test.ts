import { describe, expect, it } from 'vitest';
import { QuickListenerData } from '../../src/index.js';
import { deferred, EMPTY, range, track } from '../harness.js';
import { group, Network, pair, star } from './network.js';

describe('bridged-keys-only', () => {
  it('lets no other key leave', async () => {
    const { network, medium, a, b } = await pair({ keys: ['open'] }, { keys: null });
    b.bus().listen(b.note('b'));
    a.bus('secret').broadcast('hidden');
    a.bus('open').broadcast('shown');
    await network.settle();
    expect(b.log).toEqual(['b:shown']);
    expect(medium.sent.join()).not.toMatch(/secret|hidden/);
  });

  it('lets no other key enter', async () => {
    const { network, a, b } = await group({ keys: null }, { keys: ['open'] });
    b.bus().listen(b.note('b'));
    a.bus('admin').broadcast(1);
    a.bus('open').broadcast(2);
    await network.settle();
    expect(b.log).toEqual(['b:2']);
  });

  it.each([
    [['x', 'y', 'z'], null, null, ['x', 'y', 'z']],
    [['x', 'y', 'z'], ['z', 'y'], null, ['y', 'z']],
    [['x', 'y', 'z'], ['y', 'z'], ['x', 'y'], ['y']],
    [null, null, null, null],
    [null, ['x'], null, ['x']],
    [null, null, ['y', 'z'], ['y', 'z']],
  ])('narrows the address %j, between %j and %j, to %j', async (address, here, there, narrowed) => {
    const { network, a, b } = await pair({ keys: here }, { keys: there });
    b.bus().listen((_data, _respond, event) => void b.log.push(event.keys));
    a.bus(address).broadcast();
    await network.settle();
    expect(b.log).toEqual([narrowed]);
  });

  it('keeps a null-key broadcast from the keys that are not bridged', async () => {
    const { network, a, b } = await pair({ keys: null }, { keys: ['open'] });
    b.bus('open').listen(b.note('open'));
    b.bus('private').listen(b.note('private'));
    a.bus().broadcast(1);
    await network.settle();
    expect(b.log).toEqual(['open:1']);
  });

  it('carries nothing for an empty list, of keys or in an address', async () => {
    const { network, medium, a, b } = await group({ keys: [] }, { keys: null });
    a.bus().broadcast(1);
    b.bus([]).broadcast(2);
    await network.settle();
    expect(medium.types).not.toContain('data');
  });

  it('is no listener and makes no key', async () => {
    const { a } = await pair({ keys: ['x'] });
    expect(a.bus.stats()).toEqual(EMPTY);
  });
});

describe('bridge-at-most-once', () => {
  it('gives data and errors to listeners, waits and streams, in order and with no echo', async () => {
    const { network, a, b } = await pair();
    for (const { bus, note } of [a, b]) bus(['x', 'y']).listen(note('data'), { onError: note('error') });
    const [wait, read] = [b.bus('y').waitForNewData(), b.bus('y').stream().next()];
    a.bus('x').broadcast(1).broadcast(new Error('two')).broadcast(QuickListenerData.error(3));
    a.bus(['x', 'y'])
      .broadcast(4)
      .broadcast(QuickListenerData(new Error('five')));
    await network.settle();
    expect(b.log).toEqual(['data:1', 'error:Error: two', 'error:3', 'data:4', 'data:Error: five']);
    expect(a.log).toEqual(b.log);
    expect([await wait, (await read).value]).toEqual([4, 4]);
  });

  it('sends what a listener broadcasts on hearing a peer, even the same value on the same key', async () => {
    const { network, a, b } = await pair();
    a.bus('x').listen(a.note('a'));
    b.bus('x').listen((data) => void b.bus('x').broadcast(data), { once: true });
    a.bus('x').broadcast(1);
    await network.settle();
    expect(a.log).toEqual(['a:1', 'a:1']);
  });
});

describe('direction-limits', () => {
  it.each([pair, group])('lets events cross one way, and responses the other (%#)', async (connect) => {
    const { network, a, b } = await connect({ direction: 'out' }, { direction: 'in' });
    for (const { bus, note } of [a, b]) bus('x').listen(note('x'));
    b.bus('ask').listen((_data, respond) => respond('answer'));
    a.bus('x').broadcast('out');
    b.bus().broadcast('back');
    const request = track(a.bus('ask').request());
    await network.settle();
    expect([a.log, b.log, request.value]).toEqual([['x:out'], ['x:back', 'x:out'], 'answer']);
  });

  it('keeps events from an out link although its peer sends them, and does not wait for it', async () => {
    const { network, a, b } = await group({ direction: 'out' }, {});
    a.bus().listen(a.note('a'));
    const request = track(b.bus('x').broadcast(1).request(2));
    await network.pass(500);
    expect([a.log, request.value.name]).toEqual([[], 'QuickListenerNoListenerError']);
  });
});

describe('bridges-relay', () => {
  it('passes a broadcast through a hub, once to each bus', async () => {
    const { network, hub, left, right } = await star();
    for (const { bus, note } of [hub, left, right]) bus('x').listen(note('x'));
    left.bus('x').broadcast(1);
    await network.settle();
    expect([hub.log, left.log, right.log]).toEqual([['x:1'], ['x:1'], ['x:1']]);
  });

  it('delivers once round a ring, and answers or fails its requests', async () => {
    const network = new Network();
    const nodes = range(4).map(() => network.node());
    for (const [index, node] of nodes.entries()) {
      const medium = network.medium(true);
      network.join(node, medium);
      network.join(nodes[(index + 1) % 4], medium);
      node.bus('x').listen(node.note('x'));
    }
    nodes[2].bus('ask').listen((_data, respond) => respond('answer'));
    await network.settle();
    nodes[0].bus('x').broadcast(1).broadcast(2);
    const requests = ['ask', 'nobody'].map((key) => track(nodes[0].bus(key).request()));
    await network.settle();
    for (const { log } of nodes) expect(log).toEqual(['x:1', 'x:2']);
    expect(requests).toMatchObject([
      { value: 'answer' },
      { value: { name: 'QuickListenerNoListenerError' } },
    ]);
  });

  it('loses nothing when two bridges carry different keys at different speeds', async () => {
    const network = new Network();
    const [a, b] = [network.node(), network.node()];
    const [slow] = ['slow', 'fast'].map((key) => {
      const medium = network.medium(true);
      network.join(a, medium, { keys: [key] });
      return network.join(b, medium, { keys: [key] }).end;
    });
    b.bus().listen(b.note('b'));
    await network.settle();
    await a.bus('slow').broadcastAndWait(1);
    const delayed = slow.inbox.splice(0);
    a.bus('fast').broadcast(2);
    await network.settle();
    slow.inbox.push(...delayed);
    await network.settle();
    expect(b.log).toEqual(['b:2', 'b:1']);
  });
});

describe('done-stays-local', () => {
  it.each([
    [false, false, []],
    [true, false, []],
    [false, true, []],
    [true, true, ['done']],
  ])('with shareDone %s and %s, the peer sees %j', async (here, there, seen) => {
    const { network, a, b } = await pair({ shareDone: here }, { shareDone: there });
    b.bus('x').listen(b.note('data'), { onDone: b.note('done') });
    await a.bus('x').broadcast(1).done();
    await network.settle();
    expect(b.log).toEqual(['data:1', ...seen]);
  });

  it('ends only bridged keys with a null-key done, and sends nothing back', async () => {
    const { network, medium, a, b } = await pair({ keys: ['x'], shareDone: true });
    b.bus('x').listen(null);
    b.bus('private').listen(null);
    await a.bus().done();
    await network.settle();
    expect(b.bus.keys()).toEqual(['private']);
    expect(medium.types.filter((type) => type === 'done')).toHaveLength(1);
  });

  it.each([['x'], [null]])('goes on carrying the key both ways after done() on %j', async (key) => {
    const { network, a, b } = await pair({ keys: ['x'] });
    b.bus('x').listen(b.note('b'));
    void a.bus(key).done();
    a.bus('x').broadcast(1).listen(a.note('a'));
    await network.settle();
    b.bus('x').broadcast(2);
    await network.settle();
    expect([a.log, b.log]).toEqual([['a:2'], ['b:1', 'b:2']]);
  });
});

describe('exit-wait-is-local', () => {
  it('neither waits for a remote listener nor hears of its failure', async () => {
    const { network, a, b } = await pair();
    const work = deferred();
    b.bus('x').listen(() => work.promise);
    const handle = a.bus('x');
    const [exit, response] = [track(handle.broadcastAndWait(1)), track(handle.waitForResponse())];
    await network.settle();
    expect(exit.status).toBe('resolved');
    work.reject(new Error('remote'));
    await network.settle();
    expect([a.unhandled, b.unhandled, response.status]).toEqual([[], [new Error('remote')], 'pending']);
  });
});
