import { describe, expect, it } from 'vitest';
import { bridge } from '../../src/bridge/index.js';
import {
  QuickListenerClosedError,
  QuickListenerNoListenerError,
  QuickListenerTimeoutError,
} from '../../src/index.js';
import { deferred, range, settle, track } from '../harness.js';
import { disconnect, group, hand, pair, reconnect } from './network.js';

const replace = ({ bus, end }) => bridge(bus, end.transport, { keys: null });

describe('held-until-ready', () => {
  it.each(['close', 'drain'])("holds for the successor of a port's peer after its %s()", async (method) => {
    const { network, a, b } = await pair();
    b.bus('x').listen(b.note('x'));
    a.bus('x').broadcast('read');
    await network.settle();
    a.bus('x').broadcast('unread');
    await b[method]();
    await network.settle();
    a.bus('x').broadcast('meanwhile');
    expect(a.link.state).toBe('deserted');
    replace(b);
    await network.settle();
    expect([b.log, a.link.state, a.unhandled]).toEqual([['x:read', 'x:unread', 'x:meanwhile'], 'open', []]);
  });

  it.each(['close', 'drain'])('holds requests too after %s(), unless their callers go', async (method) => {
    const { network, a, b } = await pair();
    b.bus('x').listen((data, respond) => respond(b.log.push(data)));
    const ask = (data, options) => track(a.bus('x').request(data, options));
    const requests = [ask('unread'), ask('unread and hasty', { timeout: 100 })];
    await b[method]();
    await network.settle();
    requests.push(ask('hasty', { timeout: 100 }), ask('meanwhile'));
    await network.pass(4_750);
    replace(b);
    await network.pass(1_000);
    const timeout = expect.any(QuickListenerTimeoutError);
    expect(requests.map(({ value }) => value)).toEqual([1, timeout, timeout, 2]);
    expect([b.log, a.unhandled]).toEqual([['unread', 'meanwhile'], []]);
  });

  it('holds requests for only peerTimeout after the peer has left, and then never sends them', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(b.note('x'));
    await b.close();
    await network.pass(3_000);
    expect(network.clock.timeouts.size).toBe(0);
    const held = track(a.bus('x').request('held'));
    await network.pass(1_999);
    expect(held.status).toBe('pending');
    await network.pass(1);
    expect(held.value).toBeInstanceOf(QuickListenerNoListenerError);
    await expect(a.bus('x').request('later')).rejects.toBeInstanceOf(QuickListenerNoListenerError);
    replace(b);
    await network.settle();
    expect(b.log).toEqual([]);
  });

  it('loses nothing when the successor closes too before it has read', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(b.note('x'));
    track(a.bus('x').broadcast(1).broadcast(2).request('hasty', { timeout: 100 }));
    await b.close();
    await network.pass(100);
    const second = replace(b);
    await settle();
    for (const text of a.end.inbox.splice(0)) hand(a.end, text);
    await second.close();
    replace(b);
    await network.settle();
    expect([b.log, a.unhandled]).toEqual([['x:1', 'x:2'], []]);
  });

  it('keeps the order when the successor starts at once', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(b.note('x'));
    await a.bus('x').broadcastAndWait(1);
    void b.close();
    replace(b);
    a.bus('x').broadcast(2);
    await network.settle();
    expect([b.log, a.unhandled, b.unhandled]).toEqual([['x:1', 'x:2'], [], []]);
  });

  it('counts as lost the unread broadcasts that it no longer has', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(b.note('x'));
    for (const number of range(3_500)) a.bus('x').broadcast(number);
    await b.close();
    replace(b);
    await network.settle();
    expect([b.log.length + a.unhandled[0].count, b.log.at(-1)]).toEqual([3_500, 'x:3499']);
    expect(b.log.length).toBeGreaterThanOrEqual(1_000);
  });
});

describe.each([
  ['a port', pair],
  ['a shared medium', group],
])('on %s', (_name, connect) => {
  describe('drain-answers-first', () => {
    it('answers what it has taken, takes no more, and then closes', async () => {
      const { network, a, b } = await connect({}, {});
      const work = deferred();
      b.bus('ask').listen((data, respond) => void work.promise.then(() => respond(b.log.push(data))));
      const taken = track(a.bus('ask').request('taken'));
      await network.settle();
      const crossing = track(a.bus('ask').request('crossing'));
      const drained = track(b.drain());
      await network.settle();
      const later = track(a.bus('ask').request('later'));
      await network.pass(10_000);
      expect([b.link.state, drained.status]).toEqual(['draining', 'pending']);
      work.resolve();
      await network.settle();
      expect([taken.value, b.log, drained.status, await b.closed]).toEqual([
        1,
        ['taken'],
        'resolved',
        undefined,
      ]);
      for (const { value } of [crossing, later]) expect(value).toBeInstanceOf(QuickListenerNoListenerError);
    });

    it('waits for the listener of a broadcast, which can still send and ask', async () => {
      const { network, a, b } = await connect({}, {});
      const work = deferred();
      a.bus('name').listen((_data, respond) => respond('result'));
      a.bus('result').listen(a.note('result'));
      b.bus('job').listen(async () => {
        await work.promise;
        b.bus(await b.bus('name').request()).broadcast(1);
      });
      a.bus('job').broadcast();
      await network.settle();
      const drained = track(b.drain());
      await network.settle();
      work.resolve();
      await network.settle();
      expect([a.log, drained.status]).toEqual([['result:1'], 'resolved']);
    });

    it('waits for the requests that it has made', async () => {
      const { network, a, b } = await connect({}, { direction: 'out' });
      const work = deferred();
      a.bus('ask').listen((_data, respond) => work.promise.then(respond));
      const [request, drained] = [track(b.bus('ask').request()), track(b.drain())];
      await network.pass(10_000);
      work.resolve('answer');
      await network.settle();
      expect([request.value, drained.status]).toEqual(['answer', 'resolved']);
    });

    it('waits for a listener whose sender has closed', async () => {
      const { network, a, b } = await connect({}, {});
      const work = deferred();
      b.bus('job').listen(() => work.promise);
      await a.bus('job').broadcastAndWait();
      await a.close();
      await network.settle();
      const drained = track(b.drain());
      await network.settle();
      expect(drained.status).toBe('pending');
      work.resolve();
      await network.settle();
      expect(drained.status).toBe('resolved');
    });

    it('closes at its timeout, and rejects', async () => {
      const { network, a, b } = await connect({}, {});
      b.bus('ask').listen(() => {});
      const request = track(a.bus('ask').request());
      await network.settle();
      const drained = track(b.drain({ timeout: 1_000 }));
      await network.pass(1_000);
      expect(drained.value).toBeInstanceOf(QuickListenerTimeoutError);
      expect(await b.closed).toBe(drained.value);
      expect(request.value).toBeInstanceOf(QuickListenerClosedError);
    });

    it('closes at once in an outage, and leaves no timer', async () => {
      const { network, a, b } = await connect({}, {});
      await a.close();
      disconnect(b.end);
      await Promise.all([b.drain(), b.drain()]);
      await b.drain();
      await settle();
      expect([b.link.state, network.clock.timeouts.size]).toEqual(['closed', 0]);
    });
  });
});

describe('drain-answers-first', () => {
  describe.each(['before', 'after'])('with an outage that begins %s drain()', (when) => {
    async function interrupt(listener) {
      const scene = await group({}, {});
      const { network, a, b } = scene;
      const work = deferred();
      a.bus('result').listen(a.note('result'));
      b.bus('job').listen(() => work.promise.then(() => listener(b.bus)));
      a.bus('job').broadcast();
      await network.settle();
      if (when === 'before') [a.end, b.end].forEach(disconnect);
      const drained = track(b.drain());
      await network.settle();
      if (when === 'after') [a.end, b.end].forEach(disconnect);
      await network.pass(1_000);
      expect(drained.status).toBe('pending');
      work.resolve();
      await network.settle();
      return { ...scene, drained };
    }
    const sendResult = (bus) => void bus('result').broadcast(1);

    it('closes when the job has finished, if it has nothing to send', async () => {
      expect((await interrupt(() => {})).drained.status).toBe('resolved');
    });

    it("sends the job's result when both sides are back", async () => {
      const { network, a, b, drained } = await interrupt(sendResult);
      for (const { end } of [b, a]) {
        expect(drained.status).toBe('pending');
        reconnect(end);
        await network.pass(1_000);
      }
      expect([a.log, drained.status, b.unhandled]).toEqual([['result:1'], 'resolved', []]);
    });

    it('rejects at its timeout, and counts what is unsent, if the outage lasts', async () => {
      const { network, b, drained } = await interrupt(sendResult);
      await network.pass(29_000);
      expect([drained.value, b.unhandled]).toMatchObject([
        { name: 'QuickListenerTimeoutError' },
        [{ count: 1 }],
      ]);
    });
  });

  it('gives up a silent caller only while it drains', async () => {
    const { network, a, b } = await group({}, {});
    const signals = [];
    b.bus('ask').listen((_data, { signal }) => void signals.push(signal));
    track(a.bus('ask').request());
    await network.settle();
    await network.pass(250);
    a.end.isDown = true;
    await network.pass(20_000);
    expect(signals[0].aborted).toBe(false);
    const drained = track(b.drain());
    await network.pass(7_000);
    expect([signals[0].aborted, drained.status]).toEqual([true, 'resolved']);
  });
});
