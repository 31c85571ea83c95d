import type { AnyStateMachine } from 'xstate';
import { graphProblems } from '../../properties/chart-graph.js';
import { GUARANTEES } from '../../properties/guarantees/predicates.js';
import { show } from '../../properties/programs/samples.js';
import { RULES } from '../../properties/rules.js';
import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { adoptCharts, assembleBus, brokenDuties, type ChartKind, type Charts } from '../bus/port.js';
import { isObject } from '../bus/support/values.js';
import { kindOf } from './chart-kind.js';
import { Evidence } from './evidence.js';
import { odditiesOf, tagsAfterEnd } from './report/oddities.js';
import { assertOptions, assertStates, type CheckOptions } from './options.js';
import { Probe } from './probe.js';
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
import { Trials } from './trials.js';

type Findings = Omit<ChartReport, 'kind' | 'ok' | 'verdict' | 'seed'>;

function walk(machine: AnyStateMachine): string[] {
  try {
    return graphProblems(machine);
  } catch (error) {
    return [`its states cannot all be walked: ${(error as Error).message}`];
  }
}

async function examine(
  kind: ChartKind,
  given: object,
  charts: Charts,
  { changes = [], runs, seed = 1, events = [], keys, properties = {} }: CheckOptions,
): Promise<Findings> {
  const chart = charts[kind];
  assertStates(changes, chart.machine);
  // Refuses an event that the chart does not take.
  for (const event of events) assembleBus({}, charts).send('', event);
  const warnings: Remark[] = odditiesOf(kind, given, chart);
  const problems = [...brokenDuties(kind, chart), ...tagsAfterEnd(chart)];
  for (const text of walk(chart.machine)) {
    // An ending that nothing leads to does no harm by itself, since another may do the same.
    const state = /^state "(.*)" cannot be reached$/.exec(text)?.[1];
    if (state && chart.machine.root.states[state]?.type === 'final')
      warnings.push({ text: `${text}.`, state });
    else problems.push(text);
  }

  const trials = new Trials(kind, charts, new Probe(kind, chart), properties);
  const evidence = new Evidence(trials);
  const options = { ...additionsOf(trials, events), seed, runs, keys };
  const { explorations, unforced, leftOut } = await search(trials, options, (trial) => evidence.add(trial));
  const unvisited = unvisitedStates(trials);
  const fault = await evidence.fault();
  const remarks: Remarks = { problems, warnings, notes: [] };
  if (fault) problems.push(fault);
  else {
    warnings.push(...untakenArrows(trials, unvisited));
    remarkOnDeadEnds(remarks, trials, explorations);
    remarkOnEmptyKeys(remarks, trials, evidence);
  }
  remarkOnBusyKeys(remarks, evidence, changes);
  const stops = new Set(fault ? [] : explorations.flatMap((each) => each.stoppedAt));
  for (const { name } of unforced) warnings.push({ text: `the guard "${name}" was tried one way only.` });
  remarks.notes.push(...ownEventNotes(trials));
  if (leftOut[0]) {
    const text = `the check leaves out ${leftOut.length} of the random sequences, since ${await evidence.explain(leftOut[0])}`;
    remarks.notes.push({ text });
  }
  return {
    states: explorations.reduce((sum, { states }) => sum + states, 0),
    sequences: evidence.sequences,
    ...remarks,
    unvisited,
    stoppedAt: [...stops].filter((state) => !unvisited.includes(state)),
    guarantees: await evidence.claims('guarantee', Object.keys(GUARANTEES)),
    properties: await evidence.claims('property', Object.keys(properties)),
    rules: await evidence.rules(changes),
  };
}

function refused(error: unknown, { properties = {} }: CheckOptions): Findings {
  const unchecked = <Name>(name: Name): { name: Name; status: 'unchecked'; departures: [] } => ({
    name,
    status: 'unchecked',
    departures: [],
  });
  return {
    states: 0,
    sequences: 0,
    problems: [(error as Error).message],
    warnings: [],
    notes: [],
    unvisited: [],
    stoppedAt: [],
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
 * Checks your version of the key, wait or response chart against the guarantees and the rules of the bus. It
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
  const { config = chart } = chart as Partial<AnyStateMachine>;
  const { kind = kindOf(config), seed = 1 } = options;
  const found = await findings(kind, chart, options);
  const { problems, guarantees, properties, rules, warnings, unvisited, stoppedAt } = found;
  const ok =
    problems.length === 0 &&
    [...guarantees, ...properties, ...rules].every(({ status }) => status !== 'broken');
  const hasDoubts = warnings.length + unvisited.length + stoppedAt.length > 0;
  return { kind, ok, verdict: ok ? (hasDoubts ? 'doubtful' : 'passes') : 'fails', seed, ...found };
}
