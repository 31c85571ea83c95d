import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createActor } from 'xstate';
import { linkChart, linkMachine } from '../../machines/index.js';
import { bridge } from '../../src/bridge/index.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { partsOf } from '../../src/bus/parts.js';
import { portOf } from '../../src/bus/port.js';
import {
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerNoListenerError,
} from '../../src/index.js';
import { deferred, settle, track } from '../harness.js';
import { brokered, disconnect, group, linksOf, Network, pair, reconnect, star } from './network.js';

const stateOf = ({ bus }) => linksOf(bus)[0]?.state;

/** A paired link whose other end has yet to start. */
function early(options) {
  const network = new Network();
  const medium = network.medium(true);
  const a = network.join(network.node(), medium, options);
  return { network, a, arrive: () => network.join(network.node(), medium) };
}

describe('held-until-ready', () => {
  it('holds broadcasts and requests until the peer is there, and delays no local listener', async () => {
    const { network, a, arrive } = early({});
    const ready = track(a.ready);
    a.bus('x').listen(a.note('a')).broadcast(1).broadcast(2);
    const request = track(a.bus('ask').request());
    await network.pass(20_000);
    expect([a.log, ready.status, request.status]).toEqual([['a:1', 'a:2'], 'pending', 'pending']);
    const b = arrive();
    b.bus('x').listen(b.note('b'));
    b.bus('ask').listen((_data, respond) => respond('here'));
    await network.settle();
    expect([b.log, ready.status, request.value]).toEqual([['b:1', 'b:2'], 'resolved', 'here']);
  });

  it('reports what is past maxBacklog, rejects such a request, and sends the rest', async () => {
    const { network, a, arrive } = early({ maxBacklog: 2 });
    a.bus('x').broadcast(1).broadcast(2).broadcast(3);
    await expect(a.bus('x').request(4)).rejects.toBeInstanceOf(QuickListenerLimitError);
    const b = arrive();
    b.bus('x').listen(b.note('b'));
    await network.settle();
    a.bus('x').broadcast(5);
    await network.settle();
    expect(b.log).toEqual(['b:1', 'b:2', 'b:5']);
    expect(a.unhandled.map(({ name }) => name)).toEqual(Array(2).fill('QuickListenerLimitError'));
    expect(a.unhandled[0]).toBe(a.unhandled[1]);
  });

  it('drops a held request that has timed out, been aborted or been answered here', async () => {
    const { network, a, arrive } = early({ maxBacklog: 2 });
    const controller = new AbortController();
    a.bus('near').listen((_data, respond) => void Promise.resolve().then(respond));
    track(a.bus('x').request('timed out', { timeout: 100 }));
    await network.pass(100);
    track(a.bus('x').request('aborted', { signal: controller.signal }));
    controller.abort();
    await a.bus('near').request('answered');
    track(a.bus('x').broadcast('watched').waitForResponse({ timeout: 100 }));
    track(a.bus('x').request('awaited'));
    await network.pass(100);
    const b = arrive();
    b.bus().listen(b.note('b'));
    await network.settle();
    expect([b.log, a.unhandled]).toEqual([['b:watched', 'b:awaited'], []]);
  });

  it("takes its bound from the bus's maxBacklog", async () => {
    const { a } = early({});
    a.bus.configure({ maxBacklog: 1 });
    await a.bus('x').broadcast(1).broadcastAndWait(2);
    expect(a.unhandled).toHaveLength(1);
  });

  it('needs no peer on a shared medium', async () => {
    const { a } = await group({});
    expect(stateOf(a)).toBe('open');
  });
});

describe('disconnect-loses', () => {
  it('rejects the requests that had left, on both sides', async () => {
    const { network, a, b } = await group({}, {});
    a.bus('to-a').listen(() => {});
    b.bus('to-b').listen(() => {});
    const [fromA, fromB] = [track(a.bus('to-b').request()), track(b.bus('to-a').request())];
    await network.settle();
    disconnect(a.end);
    reconnect(a.end);
    await network.settle();
    expect(fromA.value).toBeInstanceOf(QuickListenerClosedError);
    expect(fromB.value).toBeInstanceOf(QuickListenerClosedError);
  });

  it.each([
    ['a peer', {}],
    ['a group', { group: 'workers' }],
  ])('gets what is broadcast in an outage to %s that is back later', async (_name, options) => {
    const { network, a, b } = await brokered({}, options);
    b.bus('x').listen((data, respond) => respond(b.log.push(data)));
    await network.settle();
    [a.end, b.end].forEach(disconnect);
    const request = track(a.bus('x').broadcast('held').request('asked'));
    reconnect(a.end);
    await network.pass(4_000);
    expect(stateOf(a)).toBe('open');
    reconnect(b.end);
    // This one overtakes the rest, since its sender has yet to read the greeting.
    await a.bus('x').broadcastAndWait('live');
    await network.settle();
    expect([b.log, request.value, b.unhandled]).toEqual([['held', 'asked', 'live'], 2, []]);
  });

  it.each(['close', 'drain'])('reports what a peer that is not back has missed at %s()', async (method) => {
    const { network, a, b } = await group({}, {});
    b.bus('x').listen(b.note('x'));
    await network.settle();
    [a.end, b.end].forEach(disconnect);
    track(a.bus('x').broadcast(1).broadcast(2).request(3));
    reconnect(a.end);
    await network.settle();
    const end = track(a[method]());
    await network.pass(6_000);
    expect(end.status).toBe('resolved');
    expect(a.unhandled).toMatchObject([
      { count: 2, message: expect.stringContaining('not back from an outage') },
    ]);
  });

  it('does not stall for a listener that has crashed', async () => {
    const { network, nodes, a, b, c } = await group({}, {}, {});
    for (const { bus } of [b, c]) bus('x').listen((data, respond) => respond(data));
    await network.settle();
    for (const { end } of nodes) disconnect(end);
    const request = track(a.bus('x').request('at once'));
    [a.end, b.end].forEach(reconnect);
    await network.settle();
    expect(request.value).toBe('at once');
  });

  it('keeps only maxBacklog for a late peer, and no request whose caller has gone', async () => {
    const { network, a, b } = await group({ maxBacklog: 4 }, {});
    b.bus('x').listen(b.note('x'));
    await network.settle();
    [a.end, b.end].forEach(disconnect);
    reconnect(a.end);
    track(a.bus('x').request('hasty', { timeout: 100 }));
    for (const number of [1, 2, 3, 4, 5]) a.bus('x').broadcast(number);
    await network.pass(100);
    const room = track(a.room());
    await settle();
    expect(room.status).toBe('pending');
    reconnect(b.end);
    await network.settle();
    const lost = b.unhandled.reduce((sum, { count }) => sum + count, 0);
    expect([b.log, lost, room.status]).toEqual([['x:1', 'x:2', 'x:3'], 2, 'resolved']);
  });

  it.each([{ maxBacklog: 4 }, { maxBufferedBytes: 4_000 }])(
    'gives the room of settled requests to what is sent later for a late peer (%o)',
    async (options) => {
      const { network, nodes, a, b, c } = await group(options, {}, {});
      b.bus(['x', 'y']).listen(b.note('late'));
      c.bus('x').listen((_data, respond) => respond());
      a.bus('y').listen((_data, respond) => respond());
      await network.settle();
      for (const { end } of nodes) disconnect(end);
      [a.end, c.end].forEach(reconnect);
      await network.settle();
      for (const key of 'xy'.repeat(10)) {
        track(a.bus(key).request('x'.repeat(900)));
        await network.settle();
      }
      const room = track(a.room());
      a.bus('x').broadcast('kept');
      await network.settle();
      expect(room.status).toBe('resolved');
      reconnect(b.end);
      await network.settle();
      expect([b.log, a.unhandled, b.unhandled]).toEqual([['late:kept'], [], []]);
    },
  );

  it.each(['request', 'requestAll'])(
    'fails a %s that it has no room to keep for a late peer',
    async (method) => {
      const { network, a, b } = await group({ maxBacklog: 1 }, {});
      b.bus('x').listen((data, respond) => respond(data));
      await network.settle();
      [a.end, b.end].forEach(disconnect);
      reconnect(a.end);
      await network.settle();
      const request = track(a.bus('x').broadcast(1)[method](2));
      await network.settle();
      expect(method === 'request' ? request.value : request.value.errors[0]).toMatchObject({
        name: 'QuickListenerLimitError',
        message: expect.stringContaining('not back from an outage'),
      });
    },
  );

  it('does not make a late peer report the requests that have settled without it', async () => {
    const { network, nodes, a, b, c } = await group({}, {}, {});
    b.bus(['x', 'y']).listen(b.note('late'));
    c.bus('y').listen((data, respond) => respond(data));
    await network.settle();
    for (const { end } of nodes) disconnect(end);
    [a.end, c.end].forEach(reconnect);
    await network.settle();
    const requests = ['x', 'y'].map((key) => track(a.bus(key).request(key, { timeout: 100 })));
    a.bus('x').broadcast('kept');
    await network.pass(100);
    expect(requests.map(({ status }) => status)).toEqual(['rejected', 'resolved']);
    reconnect(b.end);
    await network.settle();
    a.bus('y').broadcast('later');
    await network.settle();
    expect([b.log, b.unhandled]).toEqual([['late:kept', 'late:later'], []]);
  });

  it('stops waiting for a peer after peerTimeout, and that peer misses what is sent without it', async () => {
    const { network, nodes, a, b, c } = await group({}, {}, {});
    for (const { bus, note } of nodes) bus('x').listen(note('x'));
    await network.settle();
    for (const { end } of nodes) disconnect(end);
    a.bus('x').broadcast(1);
    [a.end, b.end].forEach(reconnect);
    await network.pass(5_000);
    reconnect(c.end);
    a.bus('x').broadcast(2);
    await network.settle();
    expect([b.log, c.log]).toEqual([['x:1', 'x:2'], ['x:2']]);
  });

  it('waits for no peer that never listened, or that bridges other keys', async () => {
    const { network, a, b, c } = await group({ keys: ['x'] }, {}, { keys: ['y'] });
    c.bus('y').listen(() => {});
    await network.settle();
    [a.end, b.end, c.end].forEach(disconnect);
    reconnect(a.end);
    expect(a.link.state).toBe('open');
  });

  it.each([
    ['a port', pair],
    ['a shared medium', group],
  ])('takes a peer that restarts on %s as a new one', async (_name, connect) => {
    const { network, medium, a, b } = await connect({}, {});
    a.bus('news').listen(a.note('news'));
    b.bus('x').listen(() => {});
    b.bus('news').broadcast(1).broadcast(2);
    const lost = track(a.bus('x').request());
    await network.settle();
    b.end.isDown = true;
    const restarted = network.join(network.node(), medium);
    restarted.bus('x').listen((_data, respond) => respond('again'));
    restarted.bus('news').broadcast(3);
    await network.settle();
    const next = track(a.bus('x').request());
    await network.pass(7_000);
    expect(lost.value).toBeInstanceOf(QuickListenerClosedError);
    expect([a.log, next.value]).toEqual([['news:1', 'news:2', 'news:3'], 'again']);
  });
});

describe('close-settles', () => {
  it('sends what came before it, and carries nothing after', async () => {
    const { network, a, b } = await pair();
    for (const { bus, note } of [a, b]) bus('x').listen(note('x'));
    a.bus('x').broadcast('before');
    const closed = a.close();
    a.bus('x').broadcast('after');
    b.bus('x').broadcast('back');
    await closed;
    await network.settle();
    expect(a.log).toEqual(['x:before', 'x:after']);
    expect(b.log).toEqual(['x:back', 'x:before']);
  });

  it('sends a response that a listener gives just after closing in its callback', async () => {
    const { network, a, b } = await pair();
    b.bus('quit').listen((_data, respond) => {
      void b.close();
      respond('bye');
    });
    const request = track(a.bus('quit').request());
    await network.settle();
    expect(request.value).toBe('bye');
  });

  it.each(['a', 'b'])('rejects only the requests that need the link when %s closes', async (side) => {
    const ends = await pair();
    const { network, a, b } = ends;
    const work = deferred();
    b.bus(['far', 'both']).listen(() => {});
    a.bus('both').listen((_data, respond) => void work.promise.then(respond));
    const [far, both] = [track(a.bus('far').request()), track(a.bus('both').request())];
    await network.settle();
    const lastMoment = track(a.bus('far').request());
    await ends[side].close();
    await network.settle();
    work.resolve('local');
    await settle();
    expect(far.value).toBeInstanceOf(QuickListenerClosedError);
    // What the peer left unread waits this long for a successor.
    if (side === 'b') await network.pass(5_000);
    expect(lastMoment.value).toBeInstanceOf(QuickListenerClosedError);
    expect([both.value, a.unhandled]).toEqual(['local', []]);
    await expect(a.bus('far').request()).rejects.toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('rejects a relayed request when the far link closes', async () => {
    const { network, left, right } = await star();
    right.bus('x').listen(() => {});
    const request = track(left.bus('x').request());
    await network.settle();
    await right.close();
    await network.settle();
    expect(request.value).toBeInstanceOf(QuickListenerClosedError);
  });

  it('rejects ready and held requests, and reports held broadcasts, if it comes first', async () => {
    const { a } = early({});
    const request = track(a.bus('x').broadcast(1).broadcast(2).request());
    await a.close();
    await expect(a.ready).rejects.toBeInstanceOf(QuickListenerClosedError);
    expect(request.value).toBeInstanceOf(QuickListenerClosedError);
    expect(request.value.message).toContain('No peer of this bridge got it');
    expect(a.unhandled).toMatchObject([{ message: expect.stringContaining('2 held broadcasts') }]);
  });

  it('leaves no actor, timer or observer, and can be called twice', async () => {
    const { network, a, b } = await group({}, {});
    b.end.isDown = true;
    // A new link has a timer of its own on the shared clock.
    await b.close();
    track(a.bus('x').request());
    await network.settle();
    await Promise.all([a.close(), a.close()]);
    const { monitor, receivers } = partsOf(a.bus, 'test');
    expect([linksOf(a.bus), monitor.tap, receivers.everyone.size]).toEqual([[], undefined, 0]);
    expect(network.clock.timeouts.size).toBe(0);
  });

  it('lets the same port be bridged again at once', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen((_data, respond) => respond('still here'));
    void a.close();
    bridge(a.bus, a.end.transport, { keys: null });
    const request = track(a.bus('x').request());
    await network.settle();
    expect(request.value).toBe('still here');
  });
});

describe('the link chart', () => {
  it('runs under the registry with a label, and passes through its states', async () => {
    const network = new Network();
    const node = network.node();
    const states = [];
    portOf(node.bus, 'test').observe(({ type, child }) => {
      if (type === 'step' && child.kind === 'link' && states.at(-1) !== child.state) states.push(child.state);
    });
    const a = network.join(node, network.medium(), { keys: ['x'] });
    await a.ready;
    expect(linksOf(a.bus)[0].subject.label).toBe('memory: key "x"');
    disconnect(a.end);
    reconnect(a.end);
    await a.close();
    expect(states.join(' ')).toBe('connecting greeting open interrupted greeting open flushing closed');
  });

  it('decides: an event sent to its actor makes the bridge hold', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(b.note('b'));
    const [link] = linksOf(a.bus);
    link.send({ type: 'disconnect' });
    a.bus('x').broadcast(1);
    await network.settle();
    expect(b.log).toEqual([]);
    link.send({ type: 'connect' });
    await network.settle();
    expect(b.log).toEqual(['b:1']);
  });

  it('still loads as release 0.1.0 drew it', () => {
    const stored = (name) => readFileSync(`test/diagram/samples/${name}`, 'utf8');
    const { actions, guards } = linkMachine.implementations;
    const machine = machineFromDiagram(stored('link.mmd'), { actions, guards });
    const linesOf = (text) => text.split('\n').sort();
    for (const chart of [machine, JSON.parse(stored('link.json'))]) {
      expect(linesOf(diagramFromMachine(chart))).toEqual(linesOf(stored('link.mmd')));
    }
  });

  it('is plain JSON, reaches each state, and can end from each', () => {
    expect(JSON.parse(JSON.stringify(linkChart))).toEqual(linkChart);
    const paths = new Map([['connecting', []]]);
    const run = (types) => {
      const actor = createActor(linkMachine).start();
      for (const type of types) if (actor.getSnapshot().status === 'active') actor.send({ type });
      const { value } = actor.getSnapshot();
      return value.draining ? `draining.${value.draining}` : value;
    };
    for (const path of paths.values()) {
      for (const type of linkMachine.events) {
        if (!paths.has(run([...path, type]))) paths.set(run([...path, type]), [...path, type]);
      }
      expect(run([...path, 'close', 'drained'])).toBe('closed');
    }
    const leaves = Object.entries(linkChart.states).flatMap(([name, { states }]) =>
      states ? Object.keys(states).map((inner) => `${name}.${inner}`) : name,
    );
    expect(new Set(paths.keys())).toEqual(new Set(leaves));
  });
});
