import { describe, expect, it } from 'vitest';
import { QuickListenerClosedError, QuickListenerRefusedError } from '../../src/index.js';
import { bulkhead, circuitBreaker, debounce, holdUntil, retry, throttle } from '../../src/recipes/index.js';
import { deferred, range, throwing, track } from '../harness.js';
import { buses, Network, star } from './network.js';

const on = (...list) => ({ policies: { x: list } });
const echo = (data, respond) => respond(data);
const hearAll = ({ bus, log }) =>
  bus().listen((data) => void log.push(data), { onError: ({ message }) => void log.push(message) });

describe('links-follow-policies', () => {
  it.each([
    ['a port', [{}]],
    ['a shared medium', [{}, {}]],
  ])('sends once over %s what is let out late, and never what is refused', async (_name, others) => {
    const { network, a, b } = await buses(
      { policies: { x: [holdUntil('go')], y: [throttle(1_000)] } },
      ...others,
    );
    [a, b].forEach(hearAll);
    a.bus('x').broadcast(1).broadcast(2).broadcast(new Error('not judged'));
    a.bus('y').broadcast(3).broadcast('refused');
    await network.settle();
    a.bus.send('x', 'go');
    await network.pass(1_000);
    a.bus('y').broadcast(4);
    await a.close();
    await network.settle();
    expect([a.log, b.log, a.unhandled, b.unhandled]).toEqual([['not judged', 3, 1, 2, 4], a.log, [], []]);
  });

  it('lets go of its copy of a refused broadcast', async () => {
    const { network, a } = await buses(on(throttle(1_000)), {});
    a.bus('x').broadcast();
    await network.settle();
    gc();
    const before = process.memoryUsage().heapUsed;
    for (const number of range(200)) a.bus('x').broadcast({ text: `${number}`.padEnd(250_000) });
    await network.settle();
    a.unheard.length = 0;
    gc();
    expect(process.memoryUsage().heapUsed - before).toBeLessThan(20_000_000);
  });

  it('relays once what the hub lets out after later events on the same key', async () => {
    const { network, hub, left, right } = await star(on(holdUntil('go')));
    [left, right].forEach(hearAll);
    left.bus('x').broadcast(1).broadcast(2).broadcast(new Error('not judged'));
    await network.settle();
    hub.bus.send('x', 'go');
    await network.settle();
    expect([left.log, right.log, right.unhandled]).toEqual([[1, 2, 'not judged'], ['not judged', 1, 2], []]);
  });

  it('has no echo in a ring whose buses all hold the event', async () => {
    const network = new Network();
    const nodes = range(3).map(() => network.node(on(holdUntil('go'))));
    for (const index of range(3)) {
      const medium = network.medium(true);
      for (const node of [nodes[index], nodes[(index + 1) % 3]]) network.join(node, medium);
    }
    nodes.forEach(hearAll);
    nodes[0].bus('x').broadcast(1).broadcast(2);
    for (const { bus } of nodes) {
      nodes[0].bus('y').broadcast('free');
      await network.settle();
      bus.send('x', 'go');
    }
    await network.settle();
    for (const { log, unhandled } of nodes)
      expect([log.filter((data) => data !== 'free'), log.length, unhandled]).toEqual([[1, 2], 5, []]);
  });

  it('has room while a policy holds a broadcast', async () => {
    const { network, a, b } = await buses(on(debounce(100)), {});
    hearAll(b);
    for (const number of range(3)) {
      a.bus('x').broadcast(number);
      await a.room();
    }
    await network.pass(100);
    expect(b.log).toEqual([2]);
  });

  it('drains only when what a policy holds from a peer has been answered', async () => {
    const { network, a, b } = await buses({}, on(holdUntil('go')));
    b.bus('x').listen(echo);
    const request = track(a.bus('x').request(1));
    await network.settle();
    const drained = track(b.drain());
    await network.pass(10_000);
    expect(drained.status).toBe('pending');
    b.bus.send('x', 'go');
    await network.settle();
    expect([request.value, drained.status]).toEqual([1, 'resolved']);
  });

  it("waits past peerTimeout for a request that a member's policy holds", async () => {
    const network = new Network();
    const medium = network.medium(false, true);
    const caller = network.join(network.node(), medium);
    const member = network.join(network.node(on(holdUntil('go'))), medium, { group: 'workers' });
    member.bus('x').listen(echo);
    await network.settle();
    const request = track(caller.bus('x').request(1));
    await network.pass(20_000);
    member.bus.send('x', 'go');
    await network.settle();
    expect(request.value).toBe(1);
  });

  describe("with a policy on the caller's side", () => {
    const breaker = () => on(circuitBreaker({ failures: 2, cooldown: 10_000 }));

    it.each([
      ['throws', throwing(new Error('broken'))],
      ['responds with an error', (_data, respond) => respond(new Error('broken'))],
      ['never responds', () => {}],
    ])('opens a breaker when the far listener %s, and closes it after a good answer', async (_name, fail) => {
      const { network, a, b } = await buses(breaker(), {});
      b.bus('x').listen(
        (data, respond) => (b.log.push(data), data === 'bad' ? fail(data, respond) : respond(data)),
      );
      const ask = async (data) => {
        const request = track(a.bus('x').request(data, { timeout: 100 }));
        await network.pass(100);
        return request.value;
      };
      for (const data of ['good', 'good', 'bad', 'bad']) await ask(data);
      expect(await ask('refused')).toMatchObject({ policy: 'circuitBreaker', state: 'open' });
      await network.pass(10_000);
      expect([await ask('trial'), await ask('good')]).toEqual(['trial', 'good']);
      expect(b.log).toEqual(['good', 'good', 'bad', 'bad', 'trial', 'good']);
    });

    it('counts the loss of the peer as a failure', async () => {
      const { network, a, b } = await buses(breaker(), {});
      b.bus('x').listen(() => {});
      const requests = range(2).map(() => track(a.bus('x').request()));
      await network.settle();
      await b.close();
      await network.settle();
      expect(requests[1].value).toBeInstanceOf(QuickListenerClosedError);
      expect(a.bus.policies('x')).toEqual([{ name: 'circuitBreaker', state: 'open' }]);
    });

    it("does not count a far policy's refusal as a failure", async () => {
      const { network, a, b } = await buses(breaker(), on(throttle(1_000)));
      b.bus('x').listen(echo);
      const requests = range(4).map(() => track(a.bus('x').request()));
      await network.settle();
      expect(requests[3].value.policy).toBe('throttle');
      expect(a.bus.policies('x')[0].state).not.toBe('open');
    });

    it('keeps as many requests at the far side as a bulkhead allows', async () => {
      const { network, a, b } = await buses(on(bulkhead(2)), {});
      const work = deferred();
      b.bus('x').listen((data, respond) => work.promise.then(() => respond(data), b.log.push(data)));
      const answers = track(Promise.all(range(5).map((number) => a.bus('x').request(number))));
      await network.settle();
      expect(b.log).toEqual([0, 1]);
      work.resolve();
      await network.settle();
      expect(answers.value).toEqual(range(5));
    });

    it('sends each attempt of a retry', async () => {
      const { network, a, b } = await buses(on(retry({ attempts: 3, delay: 100 })), {});
      b.bus('x').listen((data, respond) => respond(b.log.push(data) < 3 ? new Error('not yet') : 'done'));
      const request = track(a.bus('x').request(1));
      await network.pass(2_000);
      expect([request.value, b.log]).toEqual(['done', [1, 1, 1]]);
    });
  });

  describe("with a policy on the listener's side", () => {
    it.each(['request', 'requestAll'])(
      'rejects a %s that it refuses, through a relay too',
      async (method) => {
        const network = new Network();
        const [near, relay, far] = [{}, {}, on(throttle(1_000))].map((options) => network.node(options));
        for (const ends of [
          [near, relay],
          [relay, far],
        ]) {
          const medium = network.medium(true);
          for (const node of ends) network.join(node, medium);
        }
        far.bus('x').listen(echo);
        const requests = range(2).map(() => track(near.bus('x')[method](1)));
        await network.settle();
        requests.push(track(relay.bus('x')[method](1)));
        await network.settle();
        expect(requests[0].status).toBe('resolved');
        for (const { value } of requests.slice(1)) {
          expect(value).toBeInstanceOf(QuickListenerRefusedError);
          expect(value).toMatchObject({ policy: 'throttle', state: far.bus.policies('x')[0].state });
        }
      },
    );

    it.each([
      ['a channel', false, {}],
      ['a broker', true, {}],
      ['a group', true, { group: 'workers' }],
    ])('tells the caller of a refusal at once over %s', async (_name, isBroker, options) => {
      const network = new Network();
      const medium = network.medium(false, isBroker);
      const caller = network.join(network.node(), medium);
      const far = network.join(network.node(on(throttle(1_000))), medium, options);
      far.bus('x').listen(echo);
      await network.pass(10_000);
      const requests = range(2).map(() => track(caller.bus('x').request(1, { timeout: 100 })));
      await network.pass(100);
      expect(requests[0].value).toBe(1);
      expect(requests[1].value).toBeInstanceOf(QuickListenerRefusedError);
    });

    it('takes the answer of another peer over a refusal', async () => {
      const { network, a, b, c } = await buses({}, on(throttle(1_000)), {});
      for (const { bus } of [b, c]) bus('x').listen(echo);
      a.bus('x').broadcast();
      const [one, all] = [track(a.bus('x').request(1)), track(a.bus('x').requestAll(2))];
      await network.pass(500);
      expect([one.value, all.value]).toEqual([1, [2]]);
    });

    it('does not retry a request that it has replaced', async () => {
      const { network, a, b } = await buses(on(retry({ attempts: 3, delay: 10 })), on(debounce(100)));
      b.bus('x').listen((data, respond) => respond(b.log.push(data)));
      const [first] = [1, 2].map((number) => track(a.bus('x').request(number)));
      await network.pass(2_000);
      expect([first.value.policy, b.log]).toEqual(['debounce', [2]]);
    });

    it('keeps the class of a refusal that a far listener throws', async () => {
      const { network, a, b } = await buses({}, on(throttle(1_000)));
      b.bus('x').listen(echo).broadcast();
      b.bus('outer').listen(() => b.bus('x').request());
      const request = track(a.bus('outer').request());
      await network.settle();
      expect([request.value instanceof QuickListenerRefusedError, request.value.policy]).toEqual([
        true,
        'throttle',
      ]);
    });
  });
});
