import { afterEach, describe, expect, it, vi } from 'vitest';
import { assign, createMachine, fromCallback, fromPromise, sendTo } from 'xstate';
import { keyChart, keyMachine, registryChart, responseChart, waitMachine } from '../../machines/index.js';
import { checkChart, formatReport } from '../../src/check/index.js';
import { QuickListenerTypeError } from '../../src/index.js';
import { activeWith, expiring, keyWith, mutable, muted, responseWith, stuck, waitWith } from './charts.js';

const quick = { runs: 5 };
const named = (report, status) =>
  report.rules.filter((rule) => rule.status === status).map(({ name }) => name);
const ruleOf = (report, rule) => report.rules.find(({ name }) => name === rule);

const LISTEN = 'bus("a").listen(() => {});';

afterEach(() => void vi.useRealTimers());

describe('the built-in charts', () => {
  it.each([
    ['key', keyMachine],
    ['wait', waitMachine],
    ['response', { ...responseChart, id: 'my.response' }],
  ])('tells the %s chart, and passes it', async (kind, chart) => {
    expect(await checkChart(chart, quick)).toMatchObject({ kind, verdict: 'passes' });
  });
});

describe('a key chart', () => {
  it('breaks only the lifecycle when idle keys expire', async () => {
    const report = await checkChart(expiring, quick);
    expect([report.ok, report.problems, named(report, 'broken')]).toEqual([false, [], ['lifecycle']]);
    expect(ruleOf(report, 'lifecycle').sequence).toEqual([
      LISTEN,
      'bus("a").dispose();',
      'clock.advance(30000);',
    ]);
  });

  it('changes only whom a broadcast reaches when a key can be muted, and has every other rule exercised', async () => {
    const changes = ['null-key-fan-out', 'key-isolation'];
    const report = await checkChart(muted, { changes });
    expect(report).toMatchObject({ ok: true, unvisited: [] });
    expect(named(report, 'changed')).toEqual(changes);
    // A check follows no async contexts, and this chart sees no traffic.
    expect(named(report, 'unchecked')).toEqual([
      'sender-context',
      'charts-see-traffic',
      'charts-hold',
      'late-outcomes',
      'resend',
    ]);
    expect(ruleOf(report, 'key-isolation').sequence).toEqual([
      LISTEN,
      'bus.send("a", "mute");',
      'bus("a").broadcast(1);',
    ]);
  });

  it('is still held to the other rules behind a declared change', async () => {
    const report = await checkChart(mutable('active'), {
      ...quick,
      changes: ['null-key-fan-out', 'key-isolation'],
    });
    expect(named(report, 'broken')).toEqual(['lifecycle', 'bounded-idle-keys']);
    const { reason, sequence } = ruleOf(report, 'lifecycle');
    expect(reason).toBe('A key is "active" where it should be "idle"');
    expect(sequence.length).toBeLessThanOrEqual(4);
  });

  it('is told that it has no way from draining to done, whatever it declares', async () => {
    const report = await checkChart(stuck, { ...quick, changes: ['nothing-lingers'] });
    expect(formatReport(report).split('\n\n').slice(0, -1).join('\n\n'))
      .toBe(`The key chart fails: 2 problems, 2 broken guarantees, 1 broken rule.

Problem: state "draining" needs a transition on the event "drained"
Problem: no final state can be reached from state "draining", to which this leads: done

BROKEN   done-ends (a guarantee) in draining
         The key "a" never ends after done(), after:
           bus("a").listen(() => {});
           bus("a").done();
BROKEN   nothing-leaks (a guarantee) in draining
         After a null-key done(), there are still keys: 1, after:
           bus("a").listen(() => {});
           bus().done();

BROKEN   done-removes-keys in draining
         A key is still there, in "draining", when done() has resolved, after:
           bus("a").listen(() => {});
           bus("a").done();

changed  nothing-lingers (on purpose) in draining
         A key's actor outlives a null-key done().`);
  });

  const crash = () => {
    throw new Error('crash');
  };

  it.each([
    ['ignores done', activeWith({ done: {} }), ['done-removes-keys', 'nothing-lingers']],
    ['skips draining', activeWith({ done: 'done' }), ['lifecycle']],
    ['drains by itself', activeWith({}, { after: { 500: 'draining' } }), ['lifecycle']],
    ['throws', activeWith({ poke: { actions: crash } }), ['lifecycle']],
    ['admits nobody more', activeWith({}, { tags: ['delivers'] }), ['keys-return']],
    [
      'is never evictable',
      keyWith({ idle: { ...keyChart.states.idle, tags: ['admits'] } }),
      ['bounded-idle-keys'],
    ],
  ])('that %s is blamed for that alone', async (_what, chart, broken) => {
    const report = await checkChart(chart, quick);
    expect([report.problems, named(report, 'broken')]).toEqual([[], broken]);
  });

  it('is followed to the end when it puts done() off', async () => {
    const lingering = { tags: ['admits', 'delivers'], after: { 100: 'draining' }, on: { done: {} } };
    const chart = keyWith({ ...activeWith({ done: 'lingering' }).states, lingering });
    const report = await checkChart(chart, { seed: 5, runs: 50 });
    expect([report.problems, named(report, 'broken')]).toEqual([
      [],
      ['lifecycle', 'done-removes-keys', 'nothing-lingers'],
    ]);
  });

  it('is told of an async action that rejects', async () => {
    const report = await checkChart(activeWith({ poke: { actions: async () => crash() } }), quick);
    expect(report.problems).toEqual(['an async action rejects with Error: crash']);
  });

  it('runs with its own context, guards and delays, and with the events it is given', async () => {
    const on = {
      ...keyChart.states.active.on,
      lease: { guard: 'isLong', target: 'leased', actions: 'note' },
    };
    const machine = createMachine(
      {
        ...keyWith({
          active: { ...keyChart.states.active, on },
          leased: { ...keyChart.states.active, after: { term: 'done' } },
        }),
        context: { term: 0 },
      },
      {
        guards: { isLong: ({ event }) => event.term > 100 },
        actions: { note: assign(({ event }) => ({ term: event.term })) },
        delays: { term: ({ context }) => context.term },
      },
    );
    const unaided = await checkChart(machine, quick);
    expect(formatReport(unaided)).toContain('Note: no sequence entered the state "leased".');
    const aided = await checkChart(machine, { ...quick, events: [{ type: 'lease', term: 500 }] });
    expect([aided.unvisited, named(aided, 'broken')]).toEqual([[], ['lifecycle']]);
  });
});

describe('a wait or response chart', () => {
  it.each([
    ['has a default deadline', waitWith({}, { after: { 5_000: 'timedOut' } }), ['timeouts-resolve']],
    ['arms no deadline', waitWith({}, { entry: [] }), ['timeouts-resolve']],
    ['fails on an error event', waitWith({ error: 'failed' }), ['next-data', 'next-event']],
    ['waits for a listener to come', responseWith({ unheard: {} }), ['request-fails-fast']],
  ])('that %s is blamed for that alone', async (_what, chart, broken) => {
    const report = await checkChart(chart, quick);
    expect([report.problems, named(report, 'broken')]).toEqual([[], broken]);
  });
});

describe('a check always ends', () => {
  const again = { target: 'active', reenter: true };

  it('when random sequences show nothing new, unless it is told how many to play', async () => {
    const count = async (runs) => (await checkChart(keyChart, { runs })).sequences;
    const explored = (await count(1)) - 1;
    const played = (await count(undefined)) - explored;
    expect(played).toBeGreaterThan(30);
    expect(played).toBeLessThan(200);
    expect((await count(played + 1)) - explored).toBe(played + 1);
  });

  it.each([
    ['a delay of 0', activeWith({}, { after: { 0: again } })],
    ['events to itself', activeWith({ ping: { actions: sendTo(({ self }) => self, { type: 'ping' }) } })],
    ['promises', activeWith({}, { invoke: { src: fromPromise(async () => {}), onDone: again } })],
  ])('on a loop through %s', async (_what, chart) => {
    const report = await checkChart(chart, quick);
    expect(report.problems).toEqual([expect.stringContaining('never comes to rest')]);
    expect(named(report, 'holds')).toEqual([]);
  });

  it('on a loop that only a random sequence meets, and shrinks that', async () => {
    const report = await checkChart(waitWith({ timeout: { target: 'pending', reenter: true } }));
    expect(report.problems).toEqual([expect.stringMatching(/never comes to rest.*\nafter:(\n.*){1,4}$/)]);
    expect(formatReport(report)).toContain('A problem cut the check short');
  });

  it('on a loop of eventless transitions', async () => {
    const chart = activeWith({ spin: 'ping' });
    const report = await checkChart(
      { ...chart, states: { ...chart.states, ping: { always: 'pong' }, pong: { always: 'ping' } } },
      quick,
    );
    expect(report.problems).toEqual([
      'no final state can be reached from state "ping", to which this leads: join, spin',
    ]);
  });

  it('on more combinations of parallel states than can be walked', async () => {
    const region = { initial: 'off', states: { off: { on: { flip: 'on' } }, on: {} } };
    const states = Object.fromEntries(Array.from({ length: 15 }, (_, index) => [`region${index}`, region]));
    const report = await checkChart(activeWith({}, { type: 'parallel', states }), { runs: 1 });
    expect(report.problems).toEqual([expect.stringContaining('cannot all be walked')]);
  });

  it('on a delay that repeats, which is no fault', async () => {
    expect(await checkChart(activeWith({}, { after: { 1: again, 3_600_000: again } }), quick)).toMatchObject({
      ok: true,
    });
  });

  it('under fake timers, and stops what the chart has invoked', async () => {
    vi.useFakeTimers();
    const poll = fromCallback(() => {
      const timer = setInterval(() => {}, 1_000);
      return () => clearInterval(timer);
    });
    expect(await checkChart(activeWith({}, { invoke: { src: poll } }), quick)).toMatchObject({ ok: true });
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('what cannot be checked', () => {
  it('reports a chart that XState refuses, and vouches for no rule', async () => {
    const report = await checkChart(activeWith({ go: 'nowhere' }));
    expect(report).toMatchObject({ ok: false, sequences: 0, problems: [expect.stringContaining('nowhere')] });
    expect(named(report, 'unchecked')).toHaveLength(report.rules.length);
  });

  it('reports a chart that depends on something outside it', async () => {
    let calls = 0;
    const report = await checkChart(
      activeWith({ leave: { guard: () => calls++ % 2 === 0, target: 'idle' } }),
      quick,
    );
    expect(report.problems).toEqual([expect.stringContaining('must depend only on its events and context')]);
  });

  it.each([
    [keyChart, { changes: ['life-cycle'] }, /received "life-cycle". Did you mean "lifecycle"/],
    [keyChart, { changes: ['expiry'] }, /one of key-forms, .* but received "expiry"/],
    [keyChart, { changes: 'lifecycle' }, /changes must be a list/],
    [keyChart, { changes: ['done-ends'] }, /no chart may change a guarantee/],
    [keyChart, { changes: ['lifecycle@idel'] }, /one of idle, active, draining, done, but received "idel"/],
    [keyChart, { keys: [] }, /keys must be/],
    [keyChart, { properties: { mine: true } }, /properties must be/],
    [keyChart, { run: 5 }, /option's name .* "run"/],
    [keyChart, { runs: 0 }, /runs must be/],
    [keyChart, { seed: NaN }, /seed must be/],
    [keyChart, { kind: 'registry' }, /kind must be/],
    [keyChart, { events: ['mute'] }, /events must be/],
    [muted, { events: [{ type: 'mutte' }] }, /"mutte"/],
    [keyChart, null, /options must be an object/],
    ['stateDiagram-v2', {}, /an XState machine or chart/],
    [registryChart, {}, /a key, wait or response chart/],
  ])('refuses bad input %#', async (chart, options, message) => {
    const error = await checkChart(chart, options).catch((reason) => reason);
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toMatch(message);
  });
});
