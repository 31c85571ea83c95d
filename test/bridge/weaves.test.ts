import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { range, settle, track } from '../harness.js';
import { group } from './network.js';

/** A sender that knows its one peer, and so weaves. */
async function weaving(options = {}) {
  const scene = await group({}, options);
  scene.medium.packs = true;
  await scene.network.pass(500);
  scene.b.bus().listen((data) => void scene.b.log.push(data));
  const burst = (keys) => keys.split('').forEach((key, index) => scene.a.bus(key).broadcast(index));
  return { ...scene, burst };
}

describe('bridge-at-most-once', () => {
  it('keeps the order of whatever is sent in one tick', async () => {
    const keys = fc.constantFrom(['x'], ['x'], ['y'], ['y'], ['z'], ['z'], ['x', 'y'], null);
    const size = fc.constantFrom(0, 0, 0, 0, 20_000, 40_000);
    const calls = fc.array(fc.record({ keys, size, isRequest: fc.nat(9).map((each) => each === 0) }), {
      maxLength: 40,
      size: 'max',
    });
    const holds = fc.asyncProperty(calls, keys, async (calls, heard) => {
      const { network, a, b } = await weaving({ keys: heard });
      for (const [index, { keys, size, isRequest }] of calls.entries()) {
        const data = [index, 'x'.repeat(size)];
        if (isRequest) track(a.bus(keys).request(data));
        else a.bus(keys).broadcast(data);
      }
      await network.settle();
      const isHeard = (index) => !heard || (calls[index].keys?.some((key) => heard.includes(key)) ?? true);
      expect([b.log.map(([index]) => index), b.unhandled]).toEqual([range(calls.length).filter(isHeard), []]);
    });
    await fc.assert(holds);
  });

  it.each([
    ['answers a probe', false, 1_000],
    ['has crashed', true, 6_000],
  ])('gives up on the missing part of a weave when its sender %s', async (_name, isDown, time) => {
    const { network, a, b, burst } = await weaving();
    burst('xyxyx');
    await settle();
    expect(b.end.inbox).toHaveLength(2);
    b.end.inbox.pop();
    a.end.isDown = isDown;
    await network.pass(time);
    expect(b.log).toEqual([0, 2, 4]);
  });
});
