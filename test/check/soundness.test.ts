import { describe, expect, it } from 'vitest';
import { assign, createMachine } from 'xstate';
import { keyChart, responseChart } from '../../machines/index.js';
import { adoptCharts } from '../../src/bus/port.js';
import { checkChart, formatReport } from '../../src/check/index.js';
import { Probe } from '../../src/check/probe.js';
import { Trials } from '../../src/check/trials.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { circuitBreaker, retry } from '../../src/recipes/index.js';
import { activeWith, keyWith, mutable, muted } from './charts.js';

const KEY = diagramFromMachine(keyChart);
const MUTING = ['key-isolation', 'null-key-fan-out'];

const check = (chart, options = {}) => checkChart(chart, { runs: 1, ...options });
const edited = (lines, implementations?) => machineFromDiagram(`${KEY}\n${lines}`, implementations);
const broken = ({ guarantees, properties, rules }) =>
  [...guarantees, ...properties, ...rules]
    .filter(({ status }) => status === 'broken')
    .map(({ name }) => name);
const warnings = (report) => report.warnings.map(({ text }) => text).join('\n');

describe('a state is judged by its tags and arrows', () => {
  it('passes a chart whose states have swapped names', async () => {
    const swapped = KEY.replace(/\b(idle|active)\b/g, (name) => (name === 'idle' ? 'active' : 'idle'));
    expect((await check(machineFromDiagram(swapped))).verdict).toBe('passes');
  });

  it('fails a leak under any name and whatever is declared, and names a misspelt tag', async () => {
    const diagram = KEY.replaceAll('idle', 'waiting').replace('evictable', 'evictible');
    const report = await check(machineFromDiagram(diagram), { changes: ['bounded-idle-keys', 'lifecycle'] });
    expect(broken(report)).toEqual(['nothing-leaks']);
    expect(formatReport(report, { diagram })).toContain(
      'Warning (line 6): the tag "evictible" of state "waiting" means nothing to the bus. Did you mean "evictable"?',
    );
  });

  it('warns of an event that is one slip from one of the traffic', async () => {
    const active = { ...keyChart.states.active, on: { ...keyChart.states.active.on, 'Bus.failure': {} } };
    expect(formatReport(await check(keyWith({ active })))).toContain('Did you mean "bus.failure"?');
  });

  it('fails a final state that would judge traffic', async () => {
    const report = await check(edited('done : tags delivers\nactive --> done : bus.failure'));
    expect(report.problems).toEqual([expect.stringContaining('final state "done" has the tag "delivers"')]);
  });

  it('fails a muted key that stays when its members have left', async () => {
    const chart = mutable([{ guard: 'isEmpty', target: 'idle' }, { target: 'active' }]);
    expect(broken(await check(chart, { changes: MUTING }))).toContain('nothing-leaks');
  });

  it('takes a key that ends by itself for no leak', async () => {
    const idle = { ...keyChart.states.idle, tags: ['admits'], on: { join: 'active', done: 'draining' } };
    const chart = keyWith({ idle: { ...idle, after: { 500: 'done' } } });
    expect((await check(chart, { changes: ['lifecycle', 'bounded-idle-keys'] })).verdict).toBe('passes');
  });
});

describe('a chart that sees traffic', () => {
  it('breaks no rule by refusing a broadcast that nobody is there for, and is told of it', async () => {
    const report = await check(edited('active --> active : bus.failure'));
    expect(report).toMatchObject({ verdict: 'passes', notes: [{ state: 'idle' }] });
  });

  it('fails if it does so only through a tag that never holds anything', async () => {
    const report = await check(edited('draining : tags holds'));
    expect(report.problems).toEqual([expect.stringContaining('"draining" never holds a broadcast')]);
  });

  it('is told which inner state refuses', async () => {
    const inner = `state open {\n[*] --> cooling\n}\nnote right of open : tags admits\nopen --> draining : done`;
    const { rules } = await check(
      edited(`active --> open : bus.failure\nopen --> idle : leave [isEmpty]\n${inner}`),
    );
    expect(rules.find(({ name }) => name === 'key-isolation').reason).toBe(
      'A broadcast is refused by a key in "open.cooling"',
    );
  });

  it('is warned of a state that it leaves after one outcome and never after another', async () => {
    const diagram = diagramFromMachine(circuitBreaker({ failures: 1, cooldown: 10 }));
    const stuck = machineFromDiagram(diagram.replace(/.*probing --> open.*/g, ''));
    expect(warnings(await check(stuck, { changes: MUTING }))).toMatch(
      /"halfOpen.probing", the key can never deliver again[^]*reject\(\);$/,
    );
  });

  it('is blamed at the arrow that ignores done(), behind a guard that is forced', async () => {
    const report = await check(
      edited(
        `active --> tripped : bus.failure [isTooMany]\ntripped : tags admits, delivers
        tripped --> idle : leave [isEmpty]\ntripped --> active : done`,
        { guards: { isTooMany: ({ context }) => context.key === 'never' } },
      ),
    );
    expect(report.problems).toEqual([]);
    expect(report.guarantees.find(({ name }) => name === 'done-ends').departures).toMatchObject([
      { state: 'tripped', arrow: { state: 'tripped', trigger: 'done' } },
    ]);
  });
});

describe('a chart that resends', () => {
  const changes = ['request-fails-fast'];

  it('is warned of a failed request that it leaves pending', async () => {
    const diagram = diagramFromMachine(retry({ attempts: 3, delay: 100 })).replace('200ms / resend', '200ms');
    expect(warnings(await check(machineFromDiagram(diagram), { changes }))).toContain(
      'a request that has failed can stay in state "pending.attempt3"',
    );
  });

  it('may reject when a limit refuses its last attempt', async () => {
    const charts = adoptCharts({ response: retry({ attempts: 2, delay: 100 }) }, () => {});
    const trials = new Trials('response', charts, new Probe('response', charts.response), {});
    const { findings, fault, cited } = await trials.play([
      { op: 'request', on: 'a' },
      { op: 'request', on: 'a' },
      { op: 'configure', maxQueued: 1 },
      { op: 'advance', milliseconds: 100 },
    ]);
    expect([fault, cited.has('bounded-queue')]).toEqual([undefined, true]);
    expect(new Set([...findings.values()].map(({ name }) => name))).toEqual(new Set(changes));
  });
});

describe('a response chart', () => {
  const RESPONSE = diagramFromMachine(responseChart);
  const guardedBy = (isFatal) =>
    machineFromDiagram(
      RESPONSE.replace('  pending --> failed : respond', '  pending --> failed : respond [isFatal]\n$&'),
      {
        guards: { isFatal },
      },
    );

  it.each([
    ['answered : abort', 'aborted : abort', 'abort'],
    ['answered : close', 'closed : close', 'done-settles-waits'],
    ['answered : timeout', 'timedOut : timeout', 'timeouts-resolve'],
    ['closed : timeout', 'timedOut : timeout', 'timeouts-resolve'],
  ])('with the arrow to %s is blamed for that, and not for outside state', async (wrong, right, rule) => {
    const report = await check(machineFromDiagram(RESPONSE.replace(right, wrong)), { runs: 30 });
    expect([report.problems, report.notes]).toEqual([[], []]);
    expect(broken(report)).toContain(rule);
  });

  it("may test an error's class on respond", async () => {
    const report = await check(guardedBy(({ event }) => event.value instanceof RangeError));
    expect([report.verdict, broken(report)]).toEqual(['passes', []]);
  });

  it('is still caught rejecting a good answer behind a guard that does not look at it', async () => {
    const report = await check(guardedBy(({ context }) => context.keys?.[0] === 'audit'));
    expect(broken(report)).toContain('respond');
  });
});

describe('depth hides nothing', () => {
  it('finds a key that goes deaf after twelve events', async () => {
    const states = Array.from({ length: 12 }, (_, index) => {
      const [from, state] = [index > 0 ? `s${index}` : 'active', `s${index + 1}`];
      return `${from} --> ${state} : e${index}\n${state} : tags admits${index < 11 ? ', delivers' : ''}
        ${state} --> idle : leave [isEmpty]\n${state} --> draining : done`;
    });
    const { rules } = await check(edited(states.join('\n')));
    expect(rules.find(({ name }) => name === 'key-isolation')).toMatchObject({
      status: 'broken',
      departures: [{ state: 's12', sequence: { length: 14 } }],
    });
  });

  it('says where a counter made it stop', async () => {
    const actions = assign(({ context }) => ({ count: context.count + 1 }));
    const report = await check({ ...activeWith({ poke: { actions } }), context: { count: 0 } });
    expect(report).toMatchObject({
      ok: true,
      verdict: 'doubtful',
      stoppedAt: expect.arrayContaining(['active']),
    });
  });
});

describe("a guard of the user's", () => {
  const temporary = edited('active --> done : after 5s [isTemporary]', {
    guards: { isTemporary: ({ context }) => context.key.startsWith('tmp:') },
  });

  it('is taken both ways', async () => {
    const report = await check(temporary);
    expect(broken(report)).toEqual(['lifecycle']);
    expect(formatReport(report)).toContain('// if the guard "isTemporary" is true');
  });

  it('is taken both ways when it is inline, and when it refuses', async () => {
    const done = { guard: ({ context }) => context.key !== 'audit', target: 'draining' };
    expect(broken(await check(activeWith({ done })))).toContain('done-ends');
  });

  it('is tried on the keys that are given, and its arrow is named if none takes it', async () => {
    expect(broken(await check(temporary, { keys: ['user', 'tmp:1'] }))).toEqual(['lifecycle']);
    const report = await check(temporary, { keys: ['user'] });
    expect([report.verdict, warnings(report)]).toEqual([
      'doubtful',
      'the arrow "after 5000 [isTemporary]" of state "active" was never taken.',
    ]);
  });

  it('is named if it replaces a built-in one', async () => {
    const report = await check(createMachine(keyChart, { guards: { isEmpty: () => true } }));
    expect([report.ok, warnings(report)]).toEqual([false, expect.stringContaining('"isEmpty" replaces')]);
  });
});

describe('a declared change', () => {
  const expiring = edited('idle --> done : after 30s\nactive --> done : after 30s');

  it('lists each state that departs from its rule, and excuses those that it names', async () => {
    const lifecycle = async (change) =>
      (await check(expiring, { changes: [change] })).rules.find(({ name }) => name === 'lifecycle');
    const active = { state: 'active', arrow: { state: 'active', trigger: 'after 30000' } };
    expect(await lifecycle('lifecycle')).toMatchObject({
      status: 'changed',
      departures: [{ state: 'idle' }, active],
    });
    expect(await lifecycle('lifecycle@idle')).toMatchObject({
      status: 'broken',
      departures: [{ isDeclared: true }, { ...active, isDeclared: false }],
    });
  });

  it.each([
    'active --> done : after 30s',
    'idle --> done : after 30s\nactive --> done : after 30s',
    'idle --> done : after 30s\nactive --> draining : after 30s',
    'idle --> done : after 30s\nactive --> done : bus.failure',
  ])('with no state is no plain pass if it ends a busy key: %j', async (lines) => {
    const report = await check(edited(lines), { changes: ['lifecycle', ...MUTING] });
    expect(report).toMatchObject({ ok: true, verdict: 'doubtful', warnings: [{ state: 'active' }] });
    expect(warnings(report)).toContain('declare lifecycle@active');
  });

  it('passes plainly if it ends only idle keys, or names the state of the busy ones', async () => {
    const idle = await check(edited('idle --> done : after 30s'), { changes: ['lifecycle'] });
    expect(idle).toMatchObject({ verdict: 'passes', notes: [] });
    const busy = await check(expiring, { changes: ['lifecycle', 'lifecycle@active'] });
    expect(busy).toMatchObject({ verdict: 'passes', notes: [{ state: 'active', trigger: 'after 30000' }] });
  });

  it('does not excuse a chart that throws', async () => {
    const guards = { isTemporary: ({ context }) => context.key.split(':')[1].startsWith('tmp') };
    const chart = edited('idle --> done : after 5s [isTemporary]', { guards });
    const report = await check(chart, { changes: ['lifecycle@idle'], keys: ['x:tmp', 'a'] });
    expect(broken(report)).toEqual(['lifecycle']);
    expect(formatReport(report)).toContain('because its chart throws');
    expect(formatReport(report)).not.toContain('--changes');
  });

  it('is offered for a broken rule, with the line of the very arrow', async () => {
    const diagram = diagramFromMachine(responseChart).replace('--> answered', '--> closed');
    const line = diagram.split('\n').findIndex((text) => text.includes('--> closed : respond')) + 1;
    const text = formatReport(await check(machineFromDiagram(diagram)), { diagram });
    expect(text).toContain(`BROKEN   respond in pending (line ${line})`);
    expect(text).toContain('--changes respond@pending');
  });

  it('does not hide a key that can never deliver again', async () => {
    const { leave } = keyChart.states.active.on;
    const forGood = await check(mutable(undefined, { leave }), { changes: MUTING });
    expect([forGood.verdict, warnings(forGood)]).toEqual([
      'doubtful',
      expect.stringContaining('never deliver again'),
    ]);
    const misdrawn = await check(mutable('muted', { leave }), { changes: MUTING });
    expect(misdrawn.problems).toEqual([expect.stringContaining('"unmute" only leads back to it')]);
  });

  it.each([
    ['unmuting', mutable('idle', { leave: keyChart.states.active.on.leave })],
    ['one of two leaving', mutable('active', { leave: 'idle' })],
  ])('does not hide members that %s strands in an idle key', async (_what, chart) => {
    const report = await check(chart, { changes: MUTING });
    expect([report.verdict, warnings(report)]).toEqual([
      'doubtful',
      'a key can be left in state "idle" with listeners, which then get nothing until another joins.',
    ]);
  });

  it('passes a key that can be unmuted, and says who must send that', async () => {
    const report = await check(muted, { changes: MUTING });
    expect([report.verdict, report.notes.map(({ trigger }) => trigger)]).toEqual([
      'passes',
      ['mute', 'unmute'],
    ]);
  });
});

describe("a property of the user's", () => {
  it('is judged at each step of the chart', async () => {
    const properties = {
      'a busy key stays': ({ event, after }) =>
        event.type === 'drained' || after.state !== 'done' || after.members === 0,
      'time goes on': ({ before, after }) => after.time >= before.time,
      'it throws': ({ after }) => expect(after.tags).not.toContain('drains'),
    };
    const report = await check(edited('active --> done : after 30s'), { changes: ['lifecycle'], properties });
    expect([report.ok, broken(report)]).toEqual([false, ['a busy key stays', 'it throws']]);
    expect(report.properties[0].departures[0]).toMatchObject({
      state: 'active',
      sequence: ['bus("a").listen(() => {});', 'clock.advance(30000);'],
    });
  });
});
