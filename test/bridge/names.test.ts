import { describe, expect, it } from 'vitest';
import { portOf } from '../../src/bus/port.js';
import { settle, track } from '../harness.js';
import { group, hand, linksOf, Network, pair } from './network.js';

const NAMED = { name: 'billing' };

describe('links-have-names', () => {
  it('gives observers the name, with a number if two running links share it', async () => {
    const network = new Network();
    const node = network.node();
    const notes = [];
    portOf(node.bus, 'test').observe(({ type, link }) => type === 'link' && notes.push(link));
    const join = () => network.join(node, network.medium(), NAMED);
    const [first] = [join(), join()];
    node.bus('x').broadcast();
    await network.settle();
    await first.close();
    join();
    expect(notes).toEqual(['billing', 'billing (2)']);
    expect(linksOf(node.bus).map(({ subject }) => subject.label)).toEqual(['billing (2)', 'billing']);
  });

  it("puts the name in the link's errors", async () => {
    const { network, a, b } = await group(NAMED, {});
    a.bus('x').broadcast(() => {});
    hand(a.end, '{"quickListener":2}');
    b.bus('x').broadcast('lost');
    await settle();
    a.end.inbox.length = 0;
    b.bus('x')
      .listen(() => {})
      .broadcast();
    const requests = [track(a.bus('nobody').request()), track(a.bus('x').request())];
    await network.pass(1_000);
    a.end.listener.onEnd('the test ended it');
    const errors = [await a.closed, ...a.unhandled];
    await settle();
    errors.push(...requests.map(({ value }) => value));
    expect(errors.map(({ message }) => message)).toEqual(
      Array(6).fill(expect.stringContaining('bridge "billing"')),
    );
  });

  it.each(['', 7])('refuses the name %j', async (name) => {
    await expect(pair({ name })).rejects.toThrow('name must be a string that is not empty');
  });
});
