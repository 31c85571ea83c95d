import { describe, expect, it } from 'vitest';
import { QuickListenerLimitError, QuickListenerNoListenerError } from '../../src/index.js';
import { range, settle, track } from '../harness.js';
import { brokered, disconnect, hand, reconnect } from './network.js';

/** `a` is back from an outage. `b`, the one member of a group, and `c` are not yet. */
async function afterOutage(options = {}, others = {}) {
  const scene = await brokered(options, { group: 'workers' }, others);
  for (const node of [scene.b, scene.c]) node.bus('x').listen(node.note('x'));
  await scene.network.settle();
  for (const { end } of scene.nodes) disconnect(end);
  reconnect(scene.a.end);
  return scene;
}

describe('disconnect-loses', () => {
  it.each([{}, { group: 'others' }])('does not make %o wait for a group that is away', async (others) => {
    const { network, a, b, c } = await afterOutage({}, others);
    reconnect(c.end);
    a.bus('x').broadcast(1).broadcast(2);
    await network.settle();
    expect(c.log).toEqual(['x:1', 'x:2']);
    await network.pass(4_000);
    reconnect(b.end);
    a.bus('x').broadcast(3);
    await network.settle();
    for (const { log, unhandled } of [b, c]) expect([log, unhandled]).toEqual([['x:1', 'x:2', 'x:3'], []]);
  });

  it('has a member that is back unnoticed skip the first copy, and a newcomer the second', async () => {
    const { network, medium, a, b } = await afterOutage();
    reconnect(b.end);
    await a.bus('x').broadcastAndWait(1);
    await settle();
    for (const text of b.end.inbox.splice(0)) hand(b.end, text);
    await settle();
    expect(b.log).toEqual([]);
    const newcomer = network.join(network.node(), medium, { group: 'others' });
    newcomer.bus('x').listen(newcomer.note('x'));
    await network.settle();
    expect([b.log, newcomer.log]).toEqual([['x:1'], []]);
  });

  it('keeps broadcasts for a group through a second outage', async () => {
    const { network, a, b } = await afterOutage();
    a.bus('x').broadcast(1);
    await network.pass(4_000);
    disconnect(a.end);
    a.bus('x').broadcast(2);
    await network.pass(60_000);
    reconnect(a.end);
    await network.pass(4_000);
    reconnect(b.end);
    await network.settle();
    expect(b.log).toEqual(['x:1', 'x:2']);
  });

  it('reports what it has no room to keep, and makes room when a caller goes', async () => {
    const { network, a, b, c } = await afterOutage({ maxBacklog: 2 });
    reconnect(c.end);
    await network.settle();
    const hasty = track(a.bus('x').request('hasty', { timeout: 100 }));
    a.bus('x').broadcast(1).broadcast('too many');
    await network.pass(100);
    const room = track(a.room());
    a.bus('x').broadcast(2);
    await network.settle();
    expect([hasty.status, a.unhandled, room.status]).toEqual([
      'rejected',
      [expect.any(QuickListenerLimitError)],
      'pending',
    ]);
    expect(c.log).toEqual(['x:hasty', 'x:1', 'x:too many', 'x:2']);
    reconnect(b.end);
    await network.settle();
    expect([b.log, room.status]).toEqual([['x:1', 'x:2'], 'resolved']);
  });

  it('keeps no more than maxBufferedBytes, beside all that it held in the outage', async () => {
    const { network, a, b } = await afterOutage({ maxBufferedBytes: 5_000 }, { keys: ['y'] });
    disconnect(a.end);
    for (const _ of range(3)) await a.bus('x').broadcastAndWait('x'.repeat(4_000));
    reconnect(a.end);
    a.bus('x').broadcast('too much');
    await network.settle();
    reconnect(b.end);
    await network.settle();
    expect([b.log.length, a.unhandled]).toMatchObject([
      3,
      [{ message: expect.stringMatching(/^The group/) }],
    ]);
  });

  it.each(['drain', 'close', 'crash'])(
    'keeps events again after a %s of the first member back',
    async (method) => {
      const { network, nodes, a, b, c } = await brokered({}, { group: 'workers' }, { group: 'workers' });
      for (const node of [b, c]) node.bus('x').listen((data, respond) => respond(node.note('x')(data)));
      await network.settle();
      for (const { end } of nodes) disconnect(end);
      [a.end, b.end].forEach(reconnect);
      await network.settle();
      if (method === 'crash') {
        b.end.isDown = true;
        a.end.listener.onGone(b.end.address);
      } else track(b[method]());
      await network.settle();
      const request = track(a.bus('x').broadcast(1).request(2));
      await network.pass(2_000);
      reconnect(c.end);
      await network.settle();
      expect([c.log, request.status, a.unhandled]).toEqual([['x:1', 'x:2'], 'resolved', []]);
    },
  );

  it('does not give up a group that came back while this side was blocked', async () => {
    const { network, a, b } = await afterOutage();
    a.bus('x').broadcast(1);
    await network.settle();
    reconnect(b.end);
    await settle();
    network.clock.increment(8_000);
    await network.settle();
    expect([b.log, a.unhandled]).toEqual([['x:1'], []]);
  });

  it('names each group that misses an event', async () => {
    const { network, a } = await afterOutage({ maxBacklog: 0 }, { group: 'others', keys: ['x'] });
    await network.settle();
    for (const key of 'xy') a.bus(key).broadcast();
    await network.settle();
    expect(a.unhandled.map(({ message }) => message.split(' not back')[0])).toEqual([
      'The groups "workers" and "others" are',
      'The group "workers" is',
    ]);
  });

  it('lets others answer a request that it has no room to keep, and fails one that they cannot', async () => {
    const { network, a, c } = await afterOutage({ maxBacklog: 0 }, { keys: ['x', 'y'] });
    c.bus('y').listen((data, respond) => respond(data));
    reconnect(c.end);
    await network.settle();
    const requests = ['y', 'z'].map((key) => track(a.bus(key).request('yes')));
    await network.settle();
    expect(requests.map(({ value }) => value)).toEqual(['yes', expect.any(QuickListenerLimitError)]);
  });

  it.each(['drain', 'close'])(
    'keeps events for the successor of a member that comes back only to %s',
    async (method) => {
      const { network, medium, a, b } = await afterOutage();
      a.bus('x').broadcast(1);
      await network.settle();
      const address = JSON.parse(b.end.sent[0]).from;
      const word =
        method === 'drain'
          ? { type: 'hello', keys: [], epoch: 1, revision: 1, group: 'workers', draining: true }
          : { type: 'bye' };
      hand(a.end, JSON.stringify({ quickListener: 1, from: address, ...word }));
      a.bus('x').broadcast(2);
      await network.pass(2_000);
      const successor = network.join(network.node(), medium, { group: 'workers' });
      successor.bus('x').listen(successor.note('x'));
      await network.settle();
      expect(successor.log).toEqual(['x:1', 'x:2']);
    },
  );

  it('waits for the group to answer although another peer has failed', async () => {
    const { network, a, b, c } = await afterOutage();
    b.bus('y').listen((data, respond) => respond(data));
    c.bus('y').listen(() => Promise.reject(new Error('no')));
    reconnect(c.end);
    const request = track(a.bus('y').request('yes'));
    await network.pass(2_000);
    reconnect(b.end);
    await network.settle();
    expect(request.value).toBe('yes');
  });

  it('gives up on a group after peerTimeout, and counts the broadcasts that it has lost', async () => {
    const { network, a } = await afterOutage();
    const request = track(a.bus('x').broadcast(1).broadcast(2).request(3));
    await network.pass(4_750);
    expect(request.status).toBe('pending');
    await network.pass(1_000);
    expect(request.value).toBeInstanceOf(QuickListenerNoListenerError);
    expect(a.unhandled).toMatchObject([
      { name: 'QuickListenerLossError', count: 2, message: expect.stringContaining('"workers"') },
    ]);
  });

  it.each(['close', 'drain'])('reports what a group has missed at %s()', async (method) => {
    const { network, a } = await afterOutage({}, { keys: ['y'] });
    a.bus('x').broadcast(1).broadcast(2);
    await network.settle();
    const end = track(a[method]());
    await network.pass(6_000);
    expect([end.status, a.unhandled]).toMatchObject(['resolved', [{ count: 2 }]]);
  });
});
