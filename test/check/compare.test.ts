import { describe, expect, it } from 'vitest';
import { keyChart, registryChart, responseChart, waitChart } from '../../machines/index.js';
import { compareCharts, formatComparison } from '../../src/check/index.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { QuickListenerTypeError } from '../../src/index.js';
import {
  bulkhead,
  circuitBreaker,
  debounce,
  expireIdle,
  finishAfter,
  holdUntil,
  rateLimit,
  retry,
  throttle,
} from '../../src/recipes/index.js';
import { activeWith, responseWith, stuck, waitWith } from './charts.js';
import { BREAKER, DEBOUNCE, diagramOf, edit, GATE, policyOf, THROTTLE } from './policies.js';

const breaker = (failures, more = {}) => circuitBreaker({ failures, cooldown: 2000, ...more });
const edited = (chart, ...pairs) => machineFromDiagram(edit(diagramFromMachine(chart), ...pairs));

const impatient = (guard) =>
  edited(bulkhead(1), 'free : tags delivers', `$&\nfree : on bus.offer [${guard}] / drop`);

describe('charts that behave alike', () => {
  it.each([
    ['a throttle with other names', throttle(200), policyOf(THROTTLE)],
    ['a debounce', debounce(200), policyOf(DEBOUNCE)],
    ['a gate', holdUntil('go'), policyOf(GATE)],
    [
      'one with a state too many',
      policyOf(THROTTLE),
      policyOf(
        `${edit(THROTTLE, 'shut --> open : after 200ms', 'shut --> nearly : after 150ms')}\nnearly --> open : after 50ms`,
      ),
    ],
    ['a retry and its diagram', retry({ attempts: 2, delay: 10 }), edited(retry({ attempts: 2, delay: 10 }))],
    ['the wait chart and its diagram', waitChart, edited(waitChart)],
  ])('are passed: %s', async (_what, first, second) => {
    const comparison = await compareCharts(first, second);
    expect(comparison).toMatchObject({ isAlike: true, timeline: [], scope: { mostSteps: undefined } });
    expect(formatComparison(comparison)).toMatch(
      /^A bus behaves alike.*\n\nCompared on one key.*\nTried: .*$/,
    );
  });

  it('say what a guard of the user kept from being compared, until they are given its keys', async () => {
    const guards = { isUrgent: ({ context }) => context.key === 'alarm' };
    const body = edit(THROTTLE, 'open --> shut', 'open : on bus.broadcast [isUrgent]\nopen --> shut');
    const mine = machineFromDiagram(diagramOf(body), { guards });
    expect(formatComparison(await compareCharts(throttle(200), mine))).toContain(
      '"isUrgent" gave one answer only',
    );
    expect(await compareCharts(throttle(200), mine, { keys: ['a', 'alarm'] })).toMatchObject({
      isAlike: false,
      key: 'alarm',
    });
  });
});

describe('charts that differ', () => {
  it.each([
    ['by a millisecond', throttle(1000), throttle(1001), ['delivers 2', 'refuses 2']],
    [
      'in restarting a delay',
      debounce(200),
      policyOf(edit(DEBOUNCE, 'typing --> typing : bus.broadcast', '')),
      ['', 'delivers 2'],
    ],
    [
      'at done()',
      debounce(200),
      policyOf(edit(DEBOUNCE, 'draining : tags delivers', '')),
      [/delivers 1/, /drops 1/],
    ],
    [
      'when a caller aborts as its request is released',
      debounce(200),
      policyOf(edit(DEBOUNCE, 'sending --> calm : leave', '')),
      [/holds 2/, /delivers 2/],
    ],
    ['after many failures', breaker(12), breaker(13), [/refuses/, /delivers/]],
    [
      'in how long a probe may take',
      breaker(1),
      breaker(1, { probeTimeout: 50_000 }),
      ['delivers 3', 'refuses 3'],
    ],
    [
      'when a probe finds no listener',
      policyOf(BREAKER),
      policyOf(edit(BREAKER, 'bus.broadcast [isHeard]', 'bus.broadcast')),
      [/no listener|delivers/, /refuses/],
    ],
    ['in how many run', bulkhead(30), bulkhead(31), [/holds 31/, /delivers.* 31/]],
    [
      'in the span of a limit',
      rateLimit({ count: 2, per: 100 }),
      rateLimit({ count: 2, per: 150 }),
      ['delivers 2, 3', 'delivers 2; holds 3'],
    ],
    ['in the age that they drop', impatient('age > 1s'), impatient('age >= 1s'), ['delivers 2', 'refuses 2']],
    ['in dropping a repeat', impatient('isRepeat'), bulkhead(1), ['refuses 2', 'delivers 2']],
    [
      'only as policies',
      policyOf(`${THROTTLE}\nshut --> open : bus.failure`),
      policyOf(`${THROTTLE}\nshut --> open : bus.failure [isHeard]`),
      ['delivers 3', 'refuses 3'],
    ],
    ['in their own events', holdUntil('go'), holdUntil('start'), ['', 'throws TypeError']],
    ['in when a key ends', expireIdle(100), keyChart, ['ends the key at once', '']],
    [
      'in whether a key drains',
      keyChart,
      activeWith({ done: 'done' }),
      [/ends the key$/, /ends the key at once/],
    ],
    [
      'in what a key delivers as it finishes',
      finishAfter(1),
      machineFromDiagram(`${diagramFromMachine(finishAfter(1))}draining : tags delivers`),
      [/refuses 2/, /delivers 1, 2/],
    ],
    ['in a count', finishAfter(3), finishAfter(4), [/refuses 4/, /delivers.*4/]],
    ['with two listeners', keyChart, activeWith({ leave: 'idle' }), [/delivers|^$/, /refuses|ends/]],
    [
      'in their attempts',
      retry({ attempts: 2, delay: 10 }),
      retry({ attempts: 3, delay: 10 }),
      [/rejects/, /again; finds no listener for 1$/],
    ],
    [
      'at an abort',
      responseChart,
      responseWith({ abort: 'answered' }),
      [/rejects with the abort/, /resolves/],
    ],
    ['at a timeout', waitChart, waitWith({}, { entry: [] }), [/TimeoutError/, '']],
    [
      'in coming to rest',
      keyChart,
      activeWith({}, { after: { 0: { target: 'active', reenter: true } } }),
      ['', 'never comes to rest'],
    ],
  ])('are told apart: %s', async (_what, first, second, results) => {
    const { isAlike, timeline } = await compareCharts(first, second);
    expect(isAlike).toBe(false);
    expect(timeline.at(-1).results).toEqual(
      results.map((text) => (text instanceof RegExp ? expect.stringMatching(text) : text)),
    );
    expect(timeline.slice(0, -1).filter(({ results: [one, other] }) => one !== other)).toEqual([]);
  });

  it('get the shortest timeline, as a table', async () => {
    const mine = policyOf(edit(BREAKER, 'testing --> up', 'testing --> down'));
    const comparison = await compareCharts(policyOf(BREAKER), mine);
    expect(
      formatComparison(comparison, { names: ['breaker', 'mine'] })
        .split('\n')
        .slice(2),
    ).toEqual([
      '  Time   What happens          breaker                mine',
      '  0ms    a listener joins      -                      -',
      '  0ms    broadcast 1           delivers 1 [up]        delivers 1 [up]',
      '  0ms    callback 1 fails      [down]                 [down]',
      '  2s     time passes           [trial]                [trial]',
      '  2s     broadcast 2           delivers 2 [testing]   delivers 2 [testing]',
      '  2s     callback 2 succeeds   [up]                   [down]',
      '> 2s     broadcast 3           delivers 3             refuses 3',
    ]);
  });
});

describe('what cannot be compared', () => {
  it.each([
    [[keyChart, responseChart], 'a key chart cannot be compared with a response chart'],
    [[keyChart, stuck], 'a bus refuses the second chart: state "draining" needs a transition'],
    [['throttle', keyChart], 'the first chart must be an XState machine or chart'],
    [[keyChart, registryChart], "the second chart's events must be"],
    [[keyChart, keyChart, { runs: 1 }], 'one of events, keys'],
  ])('is refused: %#', async (given, message) => {
    const error = await compareCharts(...given).catch((reason) => reason);
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain(message);
  });
});
