import type { AnyStateMachine } from 'xstate';
import { graphProblems } from '../../properties/chart-graph.js';
import { GUARANTEES } from '../../properties/guarantees/predicates.js';
import { show } from '../../properties/programs/samples.js';
import { RULES } from '../../properties/rules.js';
import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { adoptCharts, assembleBus, brokenDuties, nodesOf, type ChartKind, type Charts } from '../bus/port.js';
import { isObject } from '../bus/support/values.js';
import { purposeOf } from '../diagram/purpose.js';
import { withLifecycle } from './bare-policy.js';
import { isPolicy, kindOf } from './chart-kind.js';
import { Evidence } from './evidence.js';
import { hasOwnCode, odditiesOf, ownEventsOf, tagsAfterEnd } from './report/oddities.js';
import { assertOptions, assertStates, POLICY_CHANGES, type CheckOptions } from './options.js';
import { pathOf, Probe } from './probe.js';
import {
  ownEventNotes,
  remarkOnBusyKeys,
  remarkOnDeadEnds,
  remarkOnEmptyKeys,
  untakenArrows,
  unvisitedStates,
  type Remarks,
} from './report/remarks.js';
import type { ChartReport, Remark } from './report/report.js';
import { additionsOf, search } from './search.js';
import { checkExpectations, endlessRetry } from './timelines/check-expectations.js';
import { readExpectation, type Expectation } from './timelines/expectation.js';
import { settingOf } from './timelines/scene-space.js';
import { scopeOf } from './timelines/scope.js';
import { Trials } from './trials.js';

type Findings = Omit<ChartReport, 'kind' | 'ok' | 'verdict' | 'seed'>;

function walk(machine: AnyStateMachine): string[] {
  try {
    return graphProblems(machine);
  } catch (error) {
    return [`its states cannot all be walked: ${(error as Error).message}`];
  }
}

const unchecked = <Name>(name: Name): { name: Name; status: 'unchecked'; departures: [] } => ({
  name,
  status: 'unchecked',
  departures: [],
});

/**
 * Explores real buses alone, which is quick enough to reach the thresholds of counting guards and expectations. The
 * states that it enters and the arrows that it takes count as tried.
 */
async function exploreTimelines(
  trials: Trials,
  expectations: readonly Expectation[],
  { events = [], keys = ['a'] }: CheckOptions,
): Promise<Pick<Findings, 'expectations' | 'states' | 'stoppedAt' | 'warnings'>> {
  const { kind, charts, probe } = trials;
  const scope = scopeOf(kind, [probe.chart], events, expectations);
  const place = kind === 'key' && isPolicy(probe.chart) ? 'policies' : 'machines';
  const settings = keys.map((key) => settingOf(kind, charts, place, key));
  const endless = probe.chart.resends && (await endlessRetry(settings, scope));
  const warnings = endless ? [endless] : [];
  if (place === 'machines' && expectations.length + scope.thresholds.length === 0)
    return { expectations: [], states: 0, stoppedAt: [], warnings };
  const { visited, ...found } = await checkExpectations(settings, scope, expectations);
  const paths = [...visited].flatMap((state) => state.split('+'));
  for (const node of nodesOf(probe.chart.machine.root))
    if (paths.includes(pathOf(node))) trials.visited.add(node);
  return { ...found, warnings };
}

async function examine(
  kind: ChartKind,
  given: object,
  charts: Charts,
  options: CheckOptions,
): Promise<Findings> {
  const { runs, seed = 1, events = [], keys, properties = {} } = options;
  const chart = charts[kind];
  const purpose = purposeOf(chart.config);
  const isAPolicy = kind === 'key' && isPolicy(chart);
  assertStates(options.changes ?? [], chart.machine);
  const changes = [
    ...(options.changes ?? []),
    ...(purpose.changes ?? []),
    ...(isAPolicy ? POLICY_CHANGES : []),
  ];
  const texts = new Set([purpose.expect, options.expect].flatMap((list) => list ?? []));
  const expectations = [...texts].map((text) => readExpectation(text, kind, ownEventsOf(kind, chart)));
  // Refuses an event that the chart does not take.
  for (const event of events) assembleBus({}, charts).send('', event);
  const warnings: Remark[] = odditiesOf(kind, given, chart);
  const duties = brokenDuties(kind, chart);
  const problems = [...duties, ...tagsAfterEnd(chart)];
  for (const text of walk(chart.machine)) {
    // An ending that nothing leads to does no harm by itself, since another may do the same.
    const state = /^state "(.*)" cannot be reached$/.exec(text)?.[1];
    if (state && chart.machine.root.states[state]?.type === 'final')
      warnings.push({ text: `${text}.`, state });
    else problems.push(text);
  }

  const trials = new Trials(kind, charts, new Probe(kind, chart), properties);
  const evidence = new Evidence(trials);
  const searched = { ...additionsOf(trials, events), seed, runs, keys };
  const { explorations, unforced, leftOut } = await search(trials, searched, (trial) => evidence.add(trial));
  const timelines =
    evidence.hasFault || duties[0]
      ? {
          expectations: expectations.map(({ text }) => unchecked(text)),
          states: 0,
          stoppedAt: [],
          warnings: [],
        }
      : await exploreTimelines(trials, expectations, options);
  warnings.push(...timelines.warnings);
  const unvisited = unvisitedStates(trials);
  const fault = await evidence.fault(hasOwnCode(given));
  const remarks: Remarks = { problems, warnings, notes: [] };
  if (fault) problems.push(fault);
  else {
    warnings.push(...untakenArrows(trials, unvisited));
    remarkOnDeadEnds(remarks, trials, explorations);
    remarkOnEmptyKeys(remarks, trials, evidence);
  }
  remarkOnBusyKeys(remarks, evidence, changes);
  const stops = new Set(fault ? [] : [...explorations, timelines].flatMap((each) => each.stoppedAt));
  for (const { name } of unforced) warnings.push({ text: `the guard "${name}" was tried one way only.` });
  remarks.notes.push(...ownEventNotes(trials));
  if (leftOut[0]) {
    const text = `the check leaves out ${leftOut.length} of the random sequences, since ${await evidence.explain(leftOut[0])}`;
    remarks.notes.push({ text });
  }
  return {
    isPolicy: isAPolicy,
    states: explorations.reduce((sum, { states }) => sum + states, timelines.states),
    sequences: evidence.sequences,
    ...remarks,
    unvisited,
    stoppedAt: [...stops].filter((state) => !unvisited.includes(state)),
    expectations: timelines.expectations,
    guarantees: await evidence.claims('guarantee', Object.keys(GUARANTEES)),
    properties: await evidence.claims('property', Object.keys(properties)),
    rules: await evidence.rules(changes),
  };
}

function refused(error: unknown, { properties = {}, expect = [] }: CheckOptions): Findings {
  return {
    isPolicy: false,
    states: 0,
    sequences: 0,
    problems: [(error as Error).message],
    warnings: [],
    notes: [],
    unvisited: [],
    stoppedAt: [],
    expectations: expect.map(unchecked),
    guarantees: Object.keys(GUARANTEES).map(unchecked),
    properties: Object.keys(properties).map(unchecked),
    rules: RULES.map((name) => ({ ...unchecked(name), exercised: 0 })),
  };
}

async function findings(kind: ChartKind, chart: object, options: CheckOptions): Promise<Findings> {
  let charts: Charts;
  let rejection: string | undefined;
  try {
    charts = adoptCharts(
      { [kind]: chart },
      (error) => (rejection ??= `an async action rejects with ${show(error)}`),
    );
  } catch (error) {
    return refused(error, options);
  }
  const found = await examine(kind, chart, charts, options);
  if (rejection) found.problems.push(rejection);
  return found;
}

/**
 * Checks your version of the key, wait or response chart against its own expectations, and the guarantees and rules of the bus. It
 * explores each state that a bus with the chart can reach, with your own events and delays. Your actions and guards
 * run many times, and must depend only on their event and context.
 * @example
 * const report = await checkChart(expiringKeyChart, { changes: ['lifecycle@idle'] });
 * assert(report.ok, formatReport(report));
 */
export async function checkChart(chart: Chart, options: CheckOptions = {}): Promise<ChartReport> {
  assertOptions(options);
  if (!isObject(chart) || !isObject(chart.states))
    throw badInput('checkChart(): the chart', 'an XState machine or chart', chart);
  const whole = withLifecycle(chart);
  const { config = whole } = whole as Partial<AnyStateMachine>;
  const {
    kind = kindOf(config, "checkChart(): the chart's events", ', unless kind says which it is'),
    seed = 1,
  } = options;
  const found = await findings(kind, whole, options);
  const { problems, expectations, guarantees, properties, rules, warnings, unvisited, stoppedAt } = found;
  const ok =
    problems.length === 0 &&
    [...expectations, ...guarantees, ...properties, ...rules].every(({ status }) => status !== 'broken');
  const hasDoubts = warnings.length + unvisited.length + stoppedAt.length > 0;
  return { kind, ok, verdict: ok ? (hasDoubts ? 'doubtful' : 'passes') : 'fails', seed, ...found };
}
