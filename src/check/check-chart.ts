import type { AnyStateMachine } from 'xstate';
import { graphProblems } from '../../properties/chart-graph.js';
import { printCalls } from '../../properties/programs/print-calls.js';
import { RULES, type RuleName } from '../../properties/rules.js';
import { show } from '../../properties/programs/samples.js';
import type { Chart } from '../bus/api/bus.js';
import { adoptCharts, assembleBus, brokenDuties, type ChartKind, type Charts, nodesOf } from '../bus/port.js';
import { badInput } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { kindOf } from './chart-kind.js';
import { assertOptions, type CheckOptions } from './options.js';
import type { ChartReport, RuleReport } from './report.js';
import { additionsOf, search, shortest } from './search.js';
import { Trials, type Trial } from './trials.js';

type Findings = Pick<ChartReport, 'sequences' | 'problems' | 'unvisited' | 'rules'>;

function walk(machine: AnyStateMachine): string[] {
  try {
    return graphProblems(machine);
  } catch (error) {
    return [`its states cannot all be walked: ${(error as Error).message}`];
  }
}

async function examine(
  kind: ChartKind,
  charts: Charts,
  seed: number,
  { changes = [], runs = 200, events = [] }: CheckOptions,
): Promise<Findings> {
  const { machine } = charts[kind];
  // Refuses an event that the chart does not take.
  for (const event of events) assembleBus({}, charts).send('', event);
  const problems = [...brokenDuties(kind, charts[kind]), ...walk(machine)];

  const trials = new Trials(kind, charts);
  const exercised = new Map<RuleName, number>();
  const witnesses = new Map<RuleName, Trial>();
  let faulty: Trial | undefined;
  let sequences = 0;
  await search(trials, { ...additionsOf(trials, events), seed, runs }, (trial) => {
    sequences++;
    if (trial.fault) return void (faulty = trial);
    for (const rule of trial.cited) exercised.set(rule, (exercised.get(rule) ?? 0) + 1);
    for (const rule of trial.departures.keys()) {
      if (trial.calls.length < (witnesses.get(rule)?.calls.length ?? Infinity)) witnesses.set(rule, trial);
    }
  });
  if (faulty) {
    const { calls, fault } = await shortest(trials, faulty, (trial) => trial.fault !== undefined);
    problems.push([fault, 'after:', ...printCalls(calls).map((call) => `  ${call}`)].join('\n'));
  }

  const rules: RuleReport[] = [];
  for (const name of RULES) {
    const rule = { name, exercised: exercised.get(name) ?? 0 };
    const witness = witnesses.get(name);
    if (witness) {
      const { calls, departures } = await shortest(
        trials,
        witness,
        (trial) => !trial.fault && trial.departures.has(name),
      );
      const status = changes.includes(name) ? 'changed' : 'broken';
      rules.push({ ...rule, status, reason: departures.get(name), sequence: printCalls(calls) });
    } else {
      // A search that a fault cut short vouches for nothing.
      rules.push({ ...rule, status: rule.exercised > 0 && !faulty ? 'holds' : 'unchecked' });
    }
  }
  const restsIn = nodesOf(machine.root).filter(({ type, always }) => type === 'atomic' && !always);
  const unvisited = restsIn.filter(({ id }) => !trials.visited.has(id)).map(({ path }) => path.join('.'));
  return { sequences, problems, unvisited, rules };
}

async function findings(
  kind: ChartKind,
  chart: object,
  seed: number,
  options: CheckOptions,
): Promise<Findings> {
  let charts: Charts;
  let rejection: string | undefined;
  try {
    charts = adoptCharts(
      { [kind]: chart },
      (error) => (rejection ??= `an async action rejects with ${show(error)}`),
    );
  } catch (error) {
    const rules = RULES.map((name): RuleReport => ({ name, status: 'unchecked', exercised: 0 }));
    return { sequences: 0, problems: [(error as Error).message], unvisited: [], rules };
  }
  const found = await examine(kind, charts, seed, options);
  if (rejection) found.problems.push(rejection);
  return found;
}

/**
 * Checks your version of the key, wait or response chart against the specification. It walks the chart, and
 * plays sequences of calls, with your own events and delays, on a bus built with it. Your actions and guards
 * run many times, and must depend only on their event and context.
 * @example
 * const report = await checkChart(expiringKeyChart, { changes: ['lifecycle'] });
 * assert(report.ok, formatReport(report));
 */
export async function checkChart(chart: Chart, options: CheckOptions = {}): Promise<ChartReport> {
  assertOptions(options);
  if (!isObject(chart) || !isObject(chart.states))
    throw badInput('checkChart(): the chart', 'an XState machine or chart', chart);
  const { config = chart } = chart as Partial<AnyStateMachine>;
  const { kind = kindOf(config), seed = 1 } = options;
  const found = await findings(kind, chart, seed, options);
  const ok = found.problems.length === 0 && found.rules.every(({ status }) => status !== 'broken');
  return { kind, ok, seed, ...found };
}
