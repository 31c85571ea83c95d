import { describe, expect, it } from 'vitest';
import { throttle } from '../../src/recipes/index.js';
import { QuickListenerNoListenerError } from '../../src/index.js';
import { track } from '../harness.js';
import { brokered, group, Network, pair, star } from './network.js';

async function whyUnheard(network, { bus }, key = 'x') {
  const request = track(bus(key).request());
  await network.pass(6_000);
  expect(request.value).toBeInstanceOf(QuickListenerNoListenerError);
  return request.value.message.split(' reached no listener. ')[1];
}

describe('unheard-says-why', () => {
  it('advises listen() when a peer is there and has no listener', async () => {
    const { network, a } = await pair({ direction: 'out' }, {});
    expect(await whyUnheard(network, a)).toBe(
      `Call listen() on the key, here or beyond the bridge over a memory for all keys.`,
    );
  });

  it('says that a link only takes the key in, or that none has it', async () => {
    const { network, a, b } = await pair({ keys: ['x'], direction: 'in' }, {});
    b.bus(['x', 'y']).listen((data, respond) => respond(data));
    expect(await whyUnheard(network, a)).toMatch(/for key "x" sends nothing, since its direction is 'in'\.$/);
    expect(await whyUnheard(network, a, 'y')).toMatch(/or add it to a bridge's keys\.$/);
  });

  it.each([
    [pair, 'a memory'],
    [group, 'memory'],
  ])('says that the link has no peer left (%#)', async (connect, medium) => {
    const { network, a, b } = await connect({}, {});
    await b.close();
    await network.settle();
    expect(await whyUnheard(network, a)).toContain(
      `No peer takes it on the bridge over ${medium} for all keys`,
    );
  });

  it('does not blame a peer that came after the request had left', async () => {
    const { network, medium, a } = await group({});
    const request = track(a.bus('x').request());
    await network.settle();
    network
      .join(network.node(), medium)
      .bus('x')
      .listen((data, respond) => respond(data));
    await network.pass(1_000);
    expect(request.value.message).toContain('reached no listener. No peer was there to take it when it left');
  });

  it('says that a member does not ask its own group', async () => {
    const { network, a, b } = await brokered({ group: 'workers' }, { group: 'workers' });
    b.bus('x').listen((data, respond) => respond(data));
    expect(await whyUnheard(network, a)).toContain('No peer outside its own group "workers" takes it');
  });

  it('gives the cause of a link that has ended, for its keys and until it is replaced', async () => {
    const { network, a } = await pair({ keys: ['x'] });
    a.end.listener.onEnd('the worker exited', new Error('Out of memory'));
    expect(await whyUnheard(network, a)).toMatch(/closed because the worker exited \(Out of memory\)\.$/);
    expect(await whyUnheard(network, a, 'y')).toMatch(/^Call listen/);
    const medium = network.medium(true);
    const links = [a, network.node()].map((node) => network.join(node, medium, { keys: ['x'] }));
    expect(await whyUnheard(network, a)).toMatch(/^Call listen/);
    await links[0].close();
    expect(await whyUnheard(network, a)).toMatch(/memory for key "x" has been closed\.$/);
  });

  it("passes on that a peer's backlog was full", async () => {
    const { network, a, b } = await group({}, {});
    b.bus('x')
      .listen(() => {}, { maxBacklog: 0, overflow: 'drop-newest' })
      .pause();
    expect(await whyUnheard(network, a)).toBe(
      `A peer of the bridge over memory for all keys says: A backlog had no room for it.`,
    );
  });

  it("passes on that a peer's chart refused it", async () => {
    const network = new Network();
    const medium = network.medium(true);
    const [a, b] = [{}, { machines: { key: throttle(60_000) } }].map((options) =>
      network.join(network.node(options), medium),
    );
    b.bus('x')
      .listen(() => {})
      .broadcast();
    expect(await whyUnheard(network, a)).toMatch(/says: It was refused while key "x" was in its state/);
  });

  it('passes on that the link beyond a relay has no peer', async () => {
    const { network, left, right } = await star();
    await right.close();
    await network.pass(6_000);
    expect(await whyUnheard(network, left)).toMatch(
      /says: .* No peer takes it on the bridge over a memory for all keys \(2\)/,
    );
  });
});
