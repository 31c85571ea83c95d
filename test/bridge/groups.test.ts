import { describe, expect, it } from 'vitest';
import { range, settle, track } from '../harness.js';
import { brokered, disconnect, hand, reconnect } from './network.js';

const MEMBER = { group: 'workers' };

describe('one-of-a-group', () => {
  it('takes each event once in whatever order they come, and relays them all', async () => {
    const { network, a, b } = await brokered({}, MEMBER);
    const [beyond, port] = [network.node(), network.medium(true)];
    for (const node of [b, beyond]) network.join(node, port);
    beyond.bus('x').listen((data, respond) => respond(beyond.log.push(data)));
    await network.settle();
    const request = track(a.bus('x').request(0));
    await settle();
    for (const number of [1, 2, 3]) await a.bus('x').broadcastAndWait(number);
    await settle();
    const { inbox } = b.end;
    inbox.reverse().push(inbox[1]);
    await network.settle();
    expect([beyond.log, request.value, b.unhandled, beyond.unhandled]).toEqual([[3, 2, 1, 0], 4, [], []]);
  });

  it('takes a late event on a quiet key, however busy the other keys are', async () => {
    const { network, a, b } = await brokered({}, MEMBER);
    b.bus('quiet').listen(b.note('quiet'));
    b.bus('busy').listen(() => {});
    const burst = async (count) => {
      for (const _ of range(count)) a.bus('busy').broadcast();
      await network.settle();
    };
    // The member forgets old ids at its 25,000th event, which comes while the late one is on its way.
    await burst(24_990);
    for (const number of [1, 2, 3]) await a.bus('quiet').broadcastAndWait(number);
    await settle();
    const late = b.end.inbox.shift();
    await burst(20);
    hand(b.end, late);
    await network.settle();
    expect(b.log).toEqual(['quiet:2', 'quiet:3', 'quiet:1']);
  });

  it('hands what it kept in an outage to a new member only when that one has a receiver', async () => {
    const { network, medium, a, b } = await brokered({}, MEMBER);
    b.bus('x').listen(() => {});
    await network.settle();
    [a.end, b.end].forEach(disconnect);
    a.bus('x').broadcast('kept');
    reconnect(a.end);
    const successor = network.join(network.node(), medium, MEMBER);
    await network.pass(1_000);
    successor.bus('x').listen(successor.note('x'));
    await network.settle();
    expect([successor.log, successor.unheard]).toEqual([['x:kept'], []]);
  });
});
