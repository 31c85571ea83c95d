import { describe, expect, it, vi } from 'vitest';
import { partsOf } from '../../../src/bus/parts.js';
import { setUp } from '../../harness.js';

/** The speed of the usual broadcasts rests on these, and no other test would notice them go. */
describe('a usual broadcast', () => {
  const ranked = { priority: 1 };

  it.each([
    ['to one key', 'a', () => {}],
    ['to two keys', ['a', 'b'], () => {}],
    ['beside a null-key listener', 'a', (bus) => bus().listen(null)],
    ['beside a pattern', 'a', (bus) => bus.matching('*').listen(null)],
    ['to a pattern and the null key', 'b', (bus) => [bus.matching('b').listen(null), bus().listen(null)]],
    ['beside a priority on another key', 'a', (bus) => bus('c').listen(null, ranked)],
    ['after a priority has gone', 'a', (bus) => bus('a').listen(null, ranked).dispose()],
  ])('%s builds no list of its receivers, and asks nothing of unused parts', async (_name, key, prepare) => {
    const { bus } = setUp();
    const { receivers, retention, responses, keyTable } = partsOf(bus, 'test');
    bus('a').listen((_data, respond) => respond());
    prepare(bus);
    const spies = [
      vi.spyOn(receivers, 'of'),
      vi.spyOn(retention, 'keep'),
      vi.spyOn(responses.untied, 'of'),
      vi.spyOn(keyTable.gated, 'get'),
      vi.spyOn(keyTable.watchers, 'of'),
    ];
    bus('a').listen(null);
    await bus(key).broadcastAndWait();
    expect(spies.flatMap(({ mock }) => mock.calls)).toEqual([]);
  });

  it.each(['a', ['a', 'b', 'c']])(
    'to %j searches no patterns and keeps nothing, when neither is in use',
    async (key) => {
      const { bus } = setUp();
      const { receivers, retention } = partsOf(bus, 'test');
      const spies = [vi.spyOn(receivers.byPattern, 'match'), vi.spyOn(retention, 'keep')];
      await bus(key).listen(null).broadcastAndWait();
      expect(spies.flatMap(({ mock }) => mock.calls)).toEqual([]);
    },
  );
});
