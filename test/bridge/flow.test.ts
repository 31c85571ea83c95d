import { describe, expect, it } from 'vitest';
import {
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerTimeoutError,
} from '../../src/index.js';
import { range, settle, track } from '../harness.js';
import { group, hand, Network, pair } from './network.js';

const KILOBYTE = 'x'.repeat(900);

function counting(count) {
  const source = { pulled: 0 };
  function* items() {
    while (source.pulled < count) yield `${source.pulled++}${KILOBYTE}`;
  }
  return Object.assign(source, { items: items() });
}

describe('open-links-are-bounded', () => {
  it('refuses broadcasts and requests while too much is unread, and not after', async () => {
    const { network, a, b } = await pair({ maxBufferedBytes: 100_000 }, {});
    b.bus('x').listen(b.note('x'));
    for (const _ of range(150)) a.bus('x').broadcast(KILOBYTE);
    await expect(a.bus('x').request()).rejects.toBeInstanceOf(QuickListenerLimitError);
    const refused = a.unhandled.length - 1;
    expect(refused).toBeGreaterThanOrEqual(50);
    expect(new Set(a.unhandled).size).toBe(1);
    await network.settle();
    a.bus('x').broadcast('after');
    await network.settle();
    expect([b.log.length, b.log.at(-1)]).toEqual([150 - refused + 1, 'x:after']);
  });

  it('goes by the slowest peer of a channel, and waits no longer than peerTimeout for one that has gone', async () => {
    const { network, a, b, c } = await group({ maxBufferedBytes: 100_000 }, {}, {});
    for (const _ of range(150)) {
      await a.bus('x').broadcastAndWait(KILOBYTE);
      for (const { end } of [b, a]) for (const text of end.inbox.splice(0)) hand(end, text);
    }
    expect(a.unhandled.length).toBeGreaterThanOrEqual(50);
    expect(a.unhandled[0]).toBeInstanceOf(QuickListenerLimitError);
    c.end.isDown = true;
    const room = track(a.room());
    await network.pass(5_000);
    expect(room.status).toBe('pending');
    await network.pass(1_000);
    expect(room.status).toBe('resolved');
  });

  it.each([5_000, Infinity])(
    'stays bounded for a blocked peer of a channel, however long (peerTimeout: %d)',
    async (peerTimeout) => {
      const { network, a, b } = await group({ maxBufferedBytes: 100_000, peerTimeout }, {});
      const source = counting(1_000);
      b.bus('x').listen(b.note('x'));
      await network.settle();
      b.end.isBlocked = true;
      track(a.bus('x').addStream(source.items, { backpressure: true }));
      await network.pass(10_000);
      const waiting = b.end.inbox.length;
      await network.pass(50_000);
      expect(source.pulled).toBeLessThan(70);
      // One probe for each peerTimeout.
      expect(b.end.inbox.length - waiting).toBeLessThanOrEqual(10);
      for (const _ of range(20)) {
        await settle();
        network.clock.increment(60_000);
      }
      expect(source.pulled).toBeLessThan(70);
      b.end.isBlocked = false;
      await network.settle();
      expect([b.log.length, a.unhandled, b.unhandled]).toEqual([1_000, [], []]);
    },
  );

  /** `b` has been blocked for longer than peerTimeout, and `a` has then sent more than it may. */
  async function fillForBlockedPeer() {
    const parts = await group({ maxBufferedBytes: 100_000 }, {});
    const { network, a, b } = parts;
    b.bus('x').listen(b.note('x'));
    await network.settle();
    b.end.isBlocked = true;
    const request = track(a.bus('y').request());
    await network.pass(20_000);
    expect(request.value).toBeInstanceOf(QuickListenerClosedError);
    for (const _ of range(150)) await a.bus('x').broadcastAndWait(KILOBYTE);
    expect(a.unhandled.length).toBeGreaterThanOrEqual(50);
    return parts;
  }

  it('counts what a blocked peer has yet to read after it has begun to answer', async () => {
    const { network, a, b } = await fillForBlockedPeer();
    while (b.log.length === 0) {
      hand(b.end, b.end.inbox.shift());
      await network.settle();
    }
    const room = track(a.room());
    await settle();
    expect(room.status).toBe('pending');
    b.end.isBlocked = false;
    await network.settle();
    expect([room.status, b.log.length + a.unhandled.length]).toEqual(['resolved', 150]);
  });

  it.each([
    [1_000, 5_000],
    [30_000, 5_000],
    [30_000, Infinity],
  ])(
    'has room again when a peer has missed all that came for %d ms (peerTimeout: %d)',
    async (time, peerTimeout) => {
      const { network, a, b } = await group({ maxBufferedBytes: 100_000, peerTimeout }, {});
      b.bus('x').listen(b.note('x'));
      await network.settle();
      Object.assign(b.end, { isBlocked: true, isDown: true });
      for (const _ of range(150)) await a.bus('x').broadcastAndWait(KILOBYTE);
      const room = track(a.room());
      await network.pass(time);
      expect(room.status).toBe('pending');
      Object.assign(b.end, { isBlocked: false, isDown: false });
      await network.pass(1_000 + time / 7);
      expect(room.status).toBe('resolved');
      a.bus('x').broadcast('after');
      await network.settle();
      expect([b.log, b.unhandled[0].count + a.unhandled.length]).toEqual([['x:after'], 150]);
    },
  );

  it('counts a blocked peer for the link that replaces its own, until that peer wakes', async () => {
    const { network, medium, a, b } = await fillForBlockedPeer();
    await a.close();
    const next = network.join(a, medium, { maxBufferedBytes: 100_000 });
    const source = counting(1_000);
    const fed = track(a.bus('x').addStream(source.items, { backpressure: true }));
    await network.pass(30_000);
    expect([next.link.state, source.pulled < 70]).toEqual(['open', true]);
    b.end.isBlocked = false;
    await network.settle();
    expect(fed.status).toBe('resolved');
  });

  it('has room again soon after a blocked peer has died', async () => {
    const { network, a, b } = await fillForBlockedPeer();
    const room = track(a.room());
    await network.pass(30_000);
    expect(room.status).toBe('pending');
    Object.assign(b.end, { isBlocked: false, isDown: true, inbox: [] });
    await network.pass(7_000);
    expect(room.status).toBe('resolved');
  });

  it('stays bounded for a peer of a channel that is slow for much longer than peerTimeout', async () => {
    const { network, a, b } = await group({ maxBufferedBytes: 100_000 }, {});
    const source = counting(10_000);
    track(a.bus('x').addStream(source.items, { backpressure: true }));
    b.bus('x').listen(b.note('x'));
    for (const _ of range(200)) {
      for (const text of b.end.inbox.splice(0, 1)) hand(b.end, text);
      for (const text of a.end.inbox.splice(0)) hand(a.end, text);
      await settle();
      network.clock.increment(250);
    }
    expect(b.log.length).toBeGreaterThan(100);
    expect(source.pulled - b.log.length).toBeLessThan(70);
  });

  it.each([
    ['25 loops', 25, 1],
    ['one loop that sends batches', 1, 8],
  ])('refuses nothing to senders that await room(): %s', async (_name, loops, batch) => {
    const { network, a, b } = await pair({ maxBufferedBytes: 20_000 }, {});
    b.bus('x').listen(b.note('x'));
    const makeRoom = async () => await a.room();
    const send = async () => {
      for (const _ of range(20)) {
        await makeRoom();
        for (const _ of range(batch)) a.bus('x').broadcast(KILOBYTE);
      }
    };
    const sent = track(Promise.all(range(loops).map(send)));
    await network.settle();
    expect([sent.status, b.log.length, a.unhandled]).toEqual(['resolved', 20 * loops * batch, []]);
  });

  it('refuses nothing to many streams with backpressure, and lets each have one item over the bound', async () => {
    const { network, a, b } = await pair({ maxBufferedBytes: 20_000 }, {});
    b.bus('x').listen(b.note('x'));
    const sources = range(50).map(() => counting(10));
    for (const { items } of sources) track(a.bus('x').addStream(items, { backpressure: true }));
    await settle();
    expect(sources.reduce((sum, { pulled }) => sum + pulled, 0)).toBeLessThanOrEqual(60);
    await network.settle();
    expect([b.log.length, a.unhandled]).toEqual([500, []]);
  });

  it('carries a response while it is full', async () => {
    const { network, a, b } = await pair({ maxBufferedBytes: 1_000 }, {});
    a.bus('ask').listen((_data, respond) => {
      a.bus('x').broadcast(KILOBYTE).broadcast(KILOBYTE);
      respond('answer');
    });
    const request = track(b.bus('ask').request());
    await network.settle();
    expect([request.value, a.unhandled.length]).toEqual(['answer', 1]);
  });

  it('has room again when the peer has read, and ends a wait for room by its timeout or signal', async () => {
    const { network, a } = await pair({ maxBufferedBytes: 10_000 }, {});
    await a.room();
    for (const _ of range(6)) await a.bus('x').broadcastAndWait(KILOBYTE);
    const controller = new AbortController();
    const waits = [{}, { timeout: 100 }, { signal: controller.signal }].map((each) => track(a.room(each)));
    network.clock.increment(100);
    controller.abort('enough');
    await settle();
    expect(waits.map(({ value }) => value)).toEqual([
      undefined,
      expect.any(QuickListenerTimeoutError),
      'enough',
    ]);
    expect(waits[0].status).toBe('pending');
    await network.settle();
    expect(waits[0].status).toBe('resolved');
  });

  it('paces addStream with backpressure, and not broadcastAndWait', async () => {
    const { network, a, b } = await pair({ maxBufferedBytes: 20_000 }, {});
    b.bus('x').listen(b.note('x'));
    const source = counting(300);
    const fed = track(a.bus('x').addStream(source.items, { backpressure: true }));
    await settle();
    expect(source.pulled).toBeLessThan(12);
    await a.bus('y').broadcastAndWait();
    await network.settle();
    expect([fed.status, b.log.length, a.unhandled]).toEqual(['resolved', 300, []]);
  });

  it('paces addStream by bytes too while the link is not ready', async () => {
    const network = new Network();
    const a = network.join(network.node(), network.medium(true), { maxBufferedBytes: 20_000 });
    const source = counting(300);
    track(a.bus('x').addStream(source.items, { backpressure: true }));
    await settle();
    expect(source.pulled).toBeLessThan(15);
  });

  it('paces addStream while the link is not ready, and lets it go on when the link closes', async () => {
    const network = new Network();
    const a = network.join(network.node(), network.medium(true), { maxBacklog: 10 });
    const source = counting(30);
    const fed = a.bus('x').addStream(source.items, { backpressure: true });
    await settle();
    expect([source.pulled, a.unhandled]).toEqual([5, []]);
    await Promise.all([a.room(), a.close(), fed]);
  });
});
