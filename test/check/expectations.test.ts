import { describe, expect, it } from 'vitest';
import { keyChart, waitChart } from '../../machines/index.js';
import { checkChart, formatReport } from '../../src/check/index.js';
import { RECIPE_CHARTS } from '../../src/cli/built-in-charts.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { QuickListenerTypeError } from '../../src/index.js';
import { bulkhead, circuitBreaker, rateLimit, retry } from '../../src/recipes/index.js';
import { BREAKER, DEBOUNCE, diagramOf, edit, GATE, ONE_AT_A_TIME, policyOf, THROTTLE } from './policies.js';

const check = (chart, options = {}) => checkChart(chart, { runs: 1, ...options });

const TOKEN_BUCKET = `[*] --> two
  two : tags delivers
  two --> one : bus.broadcast
  one : tags delivers
  one --> none : bus.broadcast
  one --> two : after 1s
  none --> one : after 1s`;

const EVERY_OTHER = `[*] --> odd
  odd : tags delivers
  odd --> even : bus.broadcast
  even --> odd : bus.broadcast`;

/** It delivers two, and then waits for the end of a window that began with the first. */
const FIXED_WINDOW = `[*] --> fresh
  fresh : tags delivers
  fresh --> window : bus.broadcast
  state window {
    [*] --> half
    half --> spent : bus.broadcast
  }
  half : tags delivers
  window --> fresh : after 1s`;

describe('a right policy passes with no declared change', () => {
  it.each([
    ['a throttle', THROTTLE, ['at most 1 per 200ms', 'at most 5 per second', 'recovers']],
    [
      'a debounce',
      DEBOUNCE,
      ['at most 1 per 200ms', 'last arrives', 'last arrives after done()', 'recovers'],
    ],
    ['a breaker', BREAKER, ['recovers']],
    ['one at a time', ONE_AT_A_TIME, ['at most 1 running', 'all arrive', 'recovers']],
    ['a gate', GATE, ['all arrive after go']],
    ['a token bucket, which steady traffic keeps empty', TOKEN_BUCKET, ['recovers']],
    ['every other one', EVERY_OTHER, ['recovers']],
    ['a fixed window', FIXED_WINDOW, ['at most 3 per 1s', 'recovers']],
    [
      'a warm-up that it never returns to',
      `${edit(THROTTLE, '[*] --> open', '[*] --> new')}\nnew : tags delivers\nnew --> shut : bus.broadcast`,
      ['recovers'],
    ],
    [
      'a switch',
      '[*] --> on\non : tags delivers\non --> off : mute\noff --> on : unmute',
      ['recovers after unmute'],
    ],
  ])('%s', async (_what, body, expectations) => {
    const report = await check(policyOf(body, ...expectations));
    expect(formatReport(report)).toContain('The policy chart passes.');
    expect(report.expectations).toMatchObject(expectations.map((name) => ({ name, status: 'holds' })));
  });
});

describe('a wrong edit breaks an expectation', () => {
  const swapped = [
    'up : bus.success',
    'up : bus.failure',
    'testing --> down : bus.failure',
    'testing --> down : bus.success',
  ];

  it.each([
    [
      'a throttle that shuts only on success',
      edit(THROTTLE, 'bus.broadcast', 'bus.success'),
      'at most 1 per 200ms',
      '2 at one time',
    ],
    [
      'a throttle that opens early',
      edit(THROTTLE, '200ms', '199ms'),
      'at most 1 per 200ms',
      '2 within 199ms',
    ],
    [
      'a throttle that a failure opens',
      `${THROTTLE}\nshut --> open : bus.failure`,
      'at most 1 per 200ms',
      '2 at one time',
    ],
    [
      'a throttle that refused calls keep shut',
      `${THROTTLE}\nshut --> shut : bus.broadcast`,
      'recovers',
      'delivers nothing',
    ],
    [
      'a throttle that stays slow',
      `${edit(THROTTLE, 'shut --> open', 'shut --> slow')}\nslow : tags delivers\nslow --> rest : bus.broadcast\nrest --> slow : after 1s`,
      'recovers',
      'where at its start',
    ],
    [
      'a throttle that ends its key',
      edit(THROTTLE, 'shut --> open', 'shut --> draining'),
      'recovers',
      'ends its key',
    ],
    [
      'a throttle, which loses the last',
      THROTTLE,
      'last arrives',
      'Broadcast 2 is refused, and no later one comes',
    ],
    ['a window that lets a burst over its edge', FIXED_WINDOW, 'at most 2 per 1s', '3 within 500ms'],
    ['a breaker with success and failure swapped', edit(BREAKER, ...swapped), 'recovers', 'loses broadcasts'],
    [
      'a swapped breaker that holds',
      `${edit(BREAKER, ...swapped)}\ndown : tags holds\ntesting : tags holds`,
      'recovers',
      'where at its start',
    ],
    [
      'a breaker that stays on trial',
      edit(BREAKER, 'testing --> up', 'testing --> trial'),
      'recovers',
      'It delivers 1 of the last burst',
    ],
    [
      'a breaker that waits for ever on a probe that nobody heard',
      edit(BREAKER, 'bus.broadcast [isHeard]', 'bus.broadcast', 'testing --> down : after 4s', ''),
      'recovers',
      'delivers nothing',
    ],
    [
      'a debounce that drops the last at done()',
      edit(DEBOUNCE, 'draining : tags delivers', ''),
      'last arrives after done',
      'Broadcast 1 is dropped',
    ],
    [
      'a debounce that forgets to send',
      edit(DEBOUNCE, 'typing --> sending : after 200ms [isHolding]', 'typing --> sending : flush'),
      'last arrives',
      'held for ever in "calm"',
    ],
    ['a debounce, which replaces', DEBOUNCE, 'all arrive', 'Broadcast 1 is replaced'],
    [
      'a queue that a failure jams',
      edit(ONE_AT_A_TIME, ', bus.failure', ''),
      'all arrive',
      'held for ever in "busy"',
    ],
    [
      'a queue that gives up waiting',
      `${ONE_AT_A_TIME}\nbusy --> free : after 1s`,
      'at most 1 running',
      '2 callbacks run at once',
    ],
    [
      'a queue that refuses',
      edit(ONE_AT_A_TIME, 'busy : tags holds', ''),
      'all arrive',
      'Broadcast 2 is refused',
    ],
    ['a gate that nobody need open', GATE, 'all arrive', 'held for ever in "shut"'],
    ['a chart with no limit', '[*] --> on\non : tags delivers', 'at most 100 per 1min', 'It delivers 101'],
  ])('%s', async (_what, body, name, reason) => {
    const report = await check(policyOf(body, name));
    expect(report).toMatchObject({
      ok: false,
      expectations: [{ name, status: 'broken', departures: [{ reason: expect.stringContaining(reason) }] }],
    });
  });

  it('and the report shows its line and a timeline, and offers no excuse', async () => {
    const diagram = diagramOf(edit(THROTTLE, '200ms', '150ms'), 'recovers', 'at most 1 per 200ms');
    const text = formatReport(await check(machineFromDiagram(diagram)), { diagram });
    expect(text.split('\n\n').slice(0, -1).join('\n\n')).toBe(`The policy chart fails: 1 broken expectation.

BROKEN   expect at most 1 per 200ms (line 4)
         It delivers 2 within 150ms:
           Time    What happens       The chart [and its state]
           0ms     a listener joins   -
           0ms     broadcast 1        delivers 1 [shut]
           150ms   time passes        [open]
           150ms   broadcast 2        delivers 2 [shut]

holds    expect recovers (line 3)`);
  });
});

describe('a recipe', () => {
  const edited = (chart, ...pairs) => machineFromDiagram(edit(diagramFromMachine(chart), ...pairs));
  const brokenBy = async (chart) =>
    (await check(chart)).expectations.filter(({ status }) => status === 'broken').map(({ name }) => name);

  it.each([...RECIPE_CHARTS])(
    'passes plainly as %s is printed, and says what it is meant to do',
    async (_name, chart) => {
      const report = await check(edited(chart));
      expect([report.verdict, report.expectations.length > 0]).toEqual(['passes', true]);
    },
  );

  it.each([
    [bulkhead(2), 'running >= 2', 'running > 2', ['at most 2 running']],
    [bulkhead(2), 'bus.success, bus.failure', 'bus.success', ['all arrive', 'recovers']],
    [bulkhead(2), 'free : tags delivers', '$&\nfree : on bus.offer [age > 1s] / drop', ['all arrive']],
    [bulkhead(40), 'running < 40', 'running < 1', []],
    [rateLimit({ count: 2, per: 1000 }), /in 1s/g, 'in 500ms', ['at most 2 per 1s']],
    [
      rateLimit({ count: 2, per: 1000 }),
      'bus.expire [delivered in 1s < 2]',
      'after 500ms',
      ['at most 2 per 1s'],
    ],
    [rateLimit({ count: 100, per: 60_000 }), '>= 100', '> 100', ['at most 100 per 1min']],
  ])('that counts is held to its expectations: %#', async (chart, from, to, broken) => {
    expect(await brokenBy(machineFromDiagram(diagramFromMachine(chart).replace(from, to)))).toEqual(broken);
  });

  it('is not warned of the guard that its own option replaces', async () => {
    const report = await check(
      circuitBreaker({ failures: 1, cooldown: 10, isFailure: (error) => error instanceof Error }),
    );
    expect([report.ok, formatReport(report)]).toEqual([true, expect.not.stringContaining('replaces')]);
  });
});

describe('a policy that is a config with no lifecycle', () => {
  it('is checked as its diagram would be', async () => {
    const states = {
      open: { tags: 'delivers', on: { 'bus.broadcast': 'done' } },
      done: { after: { 200: 'open' } },
    };
    const report = await check(
      { id: 'mine', initial: 'open', states },
      { expect: ['at most 1 per 200ms', 'all arrive'] },
    );
    expect(report).toMatchObject({ isPolicy: true, problems: [], warnings: [] });
    expect(report.rules.filter(({ status }) => status === 'broken')).toEqual([]);
    expect(report.expectations.map(({ status }) => status)).toEqual(['holds', 'broken']);
  });
});

describe('expectations', () => {
  it('can be given to checkChart, for any key chart', async () => {
    const report = await check(keyChart, { expect: ['all arrive', 'at most 2 running'] });
    expect(report.expectations.map(({ status }) => status)).toEqual(['holds', 'broken']);
  });

  it('are asked for by a policy that has none', async () => {
    expect(formatReport(await check(policyOf(THROTTLE)))).toContain('does not say what it is meant to do');
  });

  it('are asked for by a key chart that refuses, whether or not that is declared', async () => {
    const chart = machineFromDiagram(diagramFromMachine({ ...policyOf(THROTTLE).config, id: 'key' }));
    expect(formatReport(await check(chart))).toMatch(/"chart policy".*"%% expect recovers".*compare/s);
    const declared = await check(chart, { changes: ['key-isolation', 'null-key-fan-out'] });
    expect(declared.verdict).toBe('passes');
    expect(formatReport(declared)).toContain('does not say what it is meant to do');
  });

  it('are unchecked in a chart that a bus refuses', async () => {
    const report = await check(policyOf(edit(THROTTLE, 'bus.broadcast', 'bus.broadcasts'), 'recovers'));
    expect([report.ok, report.expectations[0].status]).toEqual([false, 'unchecked']);
  });

  it.each([
    [keyChart, 'at most 5 per 1000', 'write "at most 5 per 1s"'],
    [keyChart, 'at most 5 per 0s', 'write'],
    [keyChart, 'at most 5 per 1m', 'write'],
    [keyChart, 'at most 1.5 running', 'write'],
    [keyChart, 'at most 3 attempts', 'write'],
    [keyChart, '', 'write'],
    [keyChart, 'all arrive after ready', 'an event that you can send to this chart (done)'],
    [keyChart, 'recovers after done', 'it has none'],
    [retry({ attempts: 2, delay: 1 }), 'recovers', 'takes only one like "at most 3 attempts"'],
    [waitChart, 'recovers', 'takes none'],
  ])('are refused if they cannot be read: %#', async (chart, text, advice) => {
    const error = await check(chart, { expect: [text] }).catch((reason) => reason);
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain(`The expectation "${text}" cannot be read`);
    expect(error.message).toContain(advice);
  });
});

describe('a report leads with the cause', () => {
  it('when a debounce waits to hear a broadcast that it holds', async () => {
    const diagram = diagramOf(edit(DEBOUNCE, 'calm --> typing : bus.broadcast', '$& [isHeard]'));
    const whole = diagramFromMachine({ ...machineFromDiagram(diagram).config, id: 'key' });
    const text = formatReport(await check(machineFromDiagram(whole)), { diagram: whole });
    expect(text.split('\n')[2]).toMatch(
      /^Problem \(line 7\): no broadcast is delivered .* "calm".*\[isHeard\].*held or refused is not heard/,
    );
    expect(text).not.toContain('--changes');
  });

  it.each([
    ['tag', 'full : tags holds', 'full : tags hold'],
    ['event', 'bus.success, bus.failure', 'bus.success, Bus.failure'],
  ])('when a misspelt %s breaks an expectation', async (_sort, from, to) => {
    const chart = machineFromDiagram(edit(diagramFromMachine(bulkhead(1)), from, to));
    const text = formatReport(await check(chart));
    expect(text).toContain('BROKEN   expect all arrive');
    expect(text.split('\n')[2]).toContain('Did you mean');
  });

  it('when a retry never gives up', async () => {
    const diagram = diagramFromMachine({ ...retry({ attempts: 2, delay: 100 }), meta: undefined });
    const endless = machineFromDiagram(
      edit(diagram, 'delay1 --> attempt2', 'delay1 --> attempt1', '    attempt2\n', ''),
    );
    const report = await check(endless, { expect: ['at most 2 attempts'] });
    expect(formatReport(report).split('\n')[2]).toContain('a request that keeps failing is retried for ever');
    expect(report.expectations[0].departures[0].reason).toBe('A request is sent 3 times');
  });
});
