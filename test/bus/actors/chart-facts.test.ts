import { describe, expect, it } from 'vitest';
import { settle, throwing, track } from '../../harness.js';
import { setUpWith } from './edited-charts.js';

describe('charts-decide', () => {
  it("adds the bus's facts to a chart's plain context", () => {
    const seen = [];
    const entry = ({ context }) => seen.push([context.own, context.key, context.countMembers()]);
    setUpWith('key', { active: { entry } }, { context: { own: 1 } })
      .bus('a')
      .listen(null);
    expect(seen).toEqual([[1, 'a', 1]]);
  });

  it('names no timeout when the chart alone timed a wait out', async () => {
    const { bus, clock } = setUpWith('wait', { pending: { after: { 5: 'timedOut' } } });
    const wait = track(bus('a').waitForNewData());
    clock.increment(5);
    await settle();
    expect(wait.value.message).toContain('waitForNewData() on key "a" timed out. ');
  });

  it('closes a key that takes done later, by its own event', async () => {
    const changes = { active: { on: { done: {}, finish: 'draining' } } };
    const { bus, log, note } = setUpWith('key', changes);
    await bus('a')
      .listen(null, { onDone: note('done') })
      .done();
    expect(log).toEqual([]);
    bus.send('a', 'finish');
    await settle();
    expect([log, bus.keys()]).toEqual([['done'], []]);
  });
});

describe('own-events', () => {
  it.each(['joined', 'rejoin'])('can be named %s, near a name that the bus keeps', (event) => {
    const { bus } = setUpWith('key', { active: { on: { [event]: 'draining' } } });
    bus('a').listen(null);
    bus.send('a', event);
    expect(bus.state('a')).toBe('draining');
  });
});

describe('chart-failure-is-local', () => {
  it("says that the wait's chart threw", async () => {
    const { bus } = setUpWith('wait', { pending: { entry: throwing('broken') } });
    await expect(bus('a').waitForNewData()).rejects.toThrow('an action or guard of its chart threw');
  });
});
