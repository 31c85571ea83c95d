import { describe, expect, test } from 'vitest';
import { record } from '../../src/inspect/index.js';
import { debounce, holdUntil, throttle } from '../../src/recipes/index.js';
import { Audience } from '../../src/viewer/page/audience.js';
import { causeTree } from '../../src/viewer/page/events/cause-tree.js';
import { absenteesOf, diagnose } from '../../src/viewer/page/events/diagnosis.js';
import { range, settle, setUp, throwing, track } from '../harness.js';

const ignore = () => {};
const never = () => new Promise(ignore);

/** Records these steps, with everything delivered between them. */
async function run(...steps) {
  const { bus } = setUp({
    onUnheard: ignore,
    machinesFor: { held: { key: holdUntil('go') } },
    policies: { scroll: [throttle(9)], typing: [debounce(9)] },
  });
  const { stop } = record(bus);
  for (const step of steps) {
    step(bus);
    await settle();
  }
  const { entries, listeners } = stop().history;
  return { entries, audience: new Audience(listeners) };
}

describe('the diagnosis of a broadcast', () => {
  const hold = (payload) => (bus) => bus('held').listen(ignore).broadcast(payload);
  test.each([
    ['retained', (bus) => (bus('a').retain(), bus('a').broadcast())],
    [
      'reached 1',
      (bus) => (bus('a').retain(), bus('a').broadcast()),
      (bus) => bus('a').listen(ignore, { replay: true }),
    ],
    ['reached 1', (bus) => (bus.matching('a.*').listen(ignore), bus('a.b').broadcast())],
    ['reached 1 on the null key: no such key', (bus) => (bus().listen(ignore), bus('a').broadcast())],
    ['reached 1 · 1 mismatched', (bus) => bus('a').listen(ignore, { type: Number }).broadcast('1')],
    ['1 paused', (bus) => bus('a').listen(ignore).pause().broadcast()],
    [
      'reached 1 · 1 failed',
      (bus) =>
        bus('a')
          .listen(ignore, { where: throwing('no') })
          .broadcast(),
    ],
    ['reached 1 · was held by the chart in holding', hold(1), (bus) => bus.send('held', 'go')],
    ['held by the chart in holding', hold(new Error('kept'))],
    ['reached nobody: given up by the chart in draining', hold(1), (bus) => bus('held').done()],
    ['reached nobody: no such key', (bus) => bus('scroll').broadcast()],
    ['held by debounce (quiet)', (bus) => bus('typing').listen(ignore).broadcast()],
    ['replaced by debounce (waiting)', (bus) => bus('typing').listen(ignore).broadcast(1).broadcast(2)],
    ['reached nobody: no such key', (bus) => (bus('a').broadcast(), bus().listen(ignore))],
    [
      'reached nobody: its listener was added too late',
      (bus) => (bus('a.b').broadcast(), bus.matching('a.*').listen(ignore)),
    ],
    [
      'reached nobody: its listener was disposed first',
      (bus) => (bus('a').listen(ignore).dispose(), bus('a').broadcast()),
    ],
    [
      'reached nobody: its listeners are passive',
      (bus) => bus('a').listen(ignore, { passive: true }).broadcast(),
    ],
    ['reached nobody: no listener has onError', (bus) => bus('a').listen(ignore).broadcast(new Error('x'))],
    [
      'reached nobody: filtered out',
      (bus) =>
        bus('a')
          .listen(ignore, { where: () => false })
          .broadcast(),
    ],
    [
      'reached nobody: a backlog was full',
      (bus) => (bus('a').stream({ maxBacklog: 0, overflow: 'drop-newest' }), bus('a').broadcast()),
    ],
  ])('says: %s', async (expected, ...steps) => {
    const { entries, audience } = await run(...steps);
    expect(diagnose(entries[0], audience)).toBe(expected);
  });

  test('has a listener wait its turn behind a serial one', async () => {
    const { entries, audience } = await run((bus) =>
      track(bus('a').listen(never).listen(ignore).broadcastAndWait(1, { serial: true })),
    );
    expect(diagnose(entries[0], audience)).toBe('reached 1 · 1 running');
    expect(absenteesOf(entries[0], audience.of(['a']))).toMatchObject([
      { name: 'ignore', outcome: 'waiting' },
    ]);
  });

  test('keeps the one failure among many listeners, and counts the rest', async () => {
    const { entries, audience } = await run((bus) => {
      for (const count of range(100)) bus('a').listen(count === 90 ? throwing('no') : ignore);
      bus('a').broadcast();
    });
    expect(diagnose(entries[0], audience)).toBe('reached 100 · 1 failed');
    expect([entries[0].receptions.length, entries[0].unlisted]).toEqual([25, 75]);
  });
});

describe('the tree of causes', () => {
  test('is bounded in both directions', async () => {
    const { entries } = await run((bus) =>
      bus('a')
        .listen((count) => count < 99 && bus('a').broadcast(count + 1))
        .broadcast(0),
    );
    const tree = causeTree(entries[30], entries);
    expect([tree[0].remark, tree[13].entry.event, tree.at(-1).remark]).toEqual([
      '#18 and its causes',
      31,
      'and more',
    ]);
  });

  test('has no loop, even if a recording says so', () => {
    const entries = [2, 1].map((cause, place) => ({ type: 'data', event: place + 1, cause }));
    expect(causeTree(entries[0], entries).map(({ entry }) => entry.event)).toEqual([1, 2]);
  });
});
