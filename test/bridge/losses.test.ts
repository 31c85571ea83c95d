import { describe, expect, it } from 'vitest';
import { QuickListenerLossError } from '../../src/bridge/index.js';
import { range, settle, track } from '../harness.js';
import { disconnect, group, Network, reconnect } from './network.js';

const lostOn = ({ unhandled }) =>
  unhandled.map((error) => error instanceof QuickListenerLossError && error.count);

async function drop(end, send) {
  send();
  await settle();
  end.inbox.length = 0;
}

describe('losses-are-counted', () => {
  it('finds a gap at the next event, and counts an event on several keys once', async () => {
    const { network, a, b, c } = await group({}, { keys: ['x', 'y'] }, {});
    await drop(b.end, () => {
      a.bus(['x', 'y']).broadcast(1).broadcast(2).broadcast(3);
      a.bus('other').broadcast(4);
    });
    a.bus('other').broadcast(5);
    a.bus(['x', 'y']).broadcast(6).broadcast(7);
    await network.settle();
    expect([a, b, c].map(lostOn)).toEqual([[], [3], []]);
    expect(b.unhandled[0].message).toMatch(/^3 events were lost on the bridge over memory/);
  });

  it.each([
    ['the receiver reconnects', ({ b }) => [disconnect, reconnect].forEach((step) => step(b.end))],
    ['the sender reconnects', ({ a }) => [disconnect, reconnect].forEach((step) => step(a.end))],
    ['the sender closes', ({ a }) => a.close()],
  ])('finds the last events missing when %s', async (_name, act) => {
    const scene = await group({}, { keys: ['x', 'y'] });
    const { network, a, b } = scene;
    a.bus('x').broadcast(0);
    await network.settle();
    await drop(b.end, () => ['x', 'y', 'y', 'other', null].forEach((key) => a.bus(key).broadcast()));
    act(scene);
    await network.settle();
    await a.close();
    await network.settle();
    expect(lostOn(b)).toEqual([4]);
  });

  it('does not count what was sent before a link joined, or what it refused to send', async () => {
    const { network, medium, a } = await group({});
    await a.bus('x').broadcast(1).broadcastAndWait(2);
    const late = network.join(network.node(), medium);
    a.bus('x').broadcast(() => {});
    await network.settle();
    await a.bus('x').broadcast(3).done();
    await a.close();
    await network.settle();
    expect(late.unhandled).toEqual([]);
  });

  it('reports nothing false when a greeting comes again, late', async () => {
    const { network, medium, a, b } = await group({}, {});
    const greetings = medium.sent.filter((text) => text.includes('"hello"'));
    a.bus('x').broadcast(1);
    await network.settle();
    b.end.inbox.push(
      ...greetings,
      ...greetings.map((text) => text.replace('"sent":[]', '"sent":[[["x"],0]]')),
    );
    a.bus('x').broadcast(2);
    await network.settle();
    expect(b.unhandled).toEqual([]);
  });

  it('reports nothing false when a link has more keys than it can count', async () => {
    const { network, a, b } = await group({}, {});
    for (const number of range(25_000)) a.bus(`key ${number % 11_000}`).broadcast();
    await a.close();
    await network.settle();
    expect(b.unhandled).toEqual([]);
  });

  it('reports what a relay held while a direct link overtook it, but not what came both ways', async () => {
    const network = new Network();
    const [a, relay, b] = range(3).map(() => network.node());
    const [first, second, direct] = range(3).map(() => network.medium(true));
    network.join(a, first);
    network.join(relay, first);
    network.join(relay, second);
    b.bus('x').listen(b.note('x'));
    await network.settle();
    for (const number of range(9)) a.bus('x').broadcast(number);
    const request = track(a.bus('x').request(9));
    network.join(a, direct);
    network.join(b, direct);
    await network.settle();
    a.bus('x').broadcast(10);
    await network.settle();
    network.join(b, second);
    await network.settle();
    expect([b.log, lostOn(b)]).toEqual([['x:10'], [10]]);
    expect(request.value).toBeInstanceOf(QuickListenerLossError);
  });
});
