import { runRandomly } from '../../properties/harness/random-runs.js';
import type { Additions } from '../../properties/programs/generators.js';
import { shrink } from '../../properties/programs/shrink.js';
import { nodesOf } from '../bus/port.js';
import { isPolicy } from './chart-kind.js';
import { exploreChart, type Exploration } from './chart-space.js';
import { Moves } from './moves.js';
import type { OwnGuard } from './probe.js';
import { eventsToSend } from './timelines/scope.js';
import { DIFFERED, type Run, type Trial, type Trials } from './trials.js';

/** Allowances of chart steps. Only a very large chart, or one with a delay that repeats, comes near them. */
const STEPS_FOR_AN_EXPLORATION = 600_000;
const STEPS_FOR_A_SEARCH = 60_000;
const STEPS_FOR_A_RANDOM_RUN = 1_000;
const MOST_FORCINGS = 16;
/** Unless their number is given, random runs go on until so many in a row have shown nothing new. */
const IDLE_RUNS = 30;
/** A policy shows what it does on one key, so sequences on several have less to add. */
const IDLE_RUNS_OF_A_POLICY = 5;
const MOST_RUNS = 200;
/** Stands in for a delay that a function computes. */
const ONE_DAY = 86_400_000;

export interface SearchOptions extends Required<Pick<Additions, 'events' | 'delays'>> {
  seed: number;
  runs: number | undefined;
  keys: readonly string[] | undefined;
}

/** The chart's own events and delays. */
export function additionsOf(
  { kind, probe }: Trials,
  given: readonly { type: string }[],
): Omit<SearchOptions, 'seed' | 'runs' | 'keys'> {
  const { machine } = probe.chart;
  const delays = nodesOf(machine.root)
    .flatMap(({ after }) => after)
    .map(({ delay }) => {
      const value: unknown = typeof delay === 'string' ? machine.implementations.delays[delay] : delay;
      return typeof value === 'number' && value < Infinity ? value : ONE_DAY;
    });
  return {
    events: eventsToSend(kind, [probe.chart], given),
    delays: [...new Set(delays)],
  };
}

/**
 * Explores the chart on each key, and then plays random sequences, which use all that a bus can do. Without `keys`,
 * it explores again for each answer that a guard of the user's has never given. It stops at a fault.
 */
export async function search(
  trials: Trials,
  options: SearchOptions,
  onTrial: (trial: Trial) => void,
): Promise<{ explorations: Exploration[]; unforced: OwnGuard[]; leftOut: Trial[] }> {
  const { probe } = trials;
  const explorations: Exploration[] = [];
  let hasFault = false;
  const record = (trial: Trial): void => {
    hasFault ||= trial.fault !== undefined && trial.forced.size === 0;
    onTrial(trial);
  };
  const exploreOn = async (on: string): Promise<void> => {
    trials.allowance = STEPS_FOR_AN_EXPLORATION;
    const moves = new Moves(trials, on, options.events, options.delays);
    explorations.push(await exploreChart(trials, moves, on, record));
  };
  for (const key of options.keys ?? ['a']) if (!hasFault) await exploreOn(key);
  if (hasFault) return { explorations, unforced: [], leftOut: [] };

  // Judged before the random runs, which may turn a guard once without exploring what lies behind it.
  const forcings: ReadonlyMap<OwnGuard, boolean>[] = [new Map()];
  const queued = new Set<OwnGuard>();
  for (const forced of options.keys ? [] : forcings) {
    if (explorations.length > MOST_FORCINGS) break;
    probe.forced = forced;
    if (forced.size > 0) await exploreOn('a');
    for (const guard of probe.guards.filter((each) => each.answers.size === 1 && !queued.has(each))) {
      queued.add(guard);
      forcings.push(new Map([...forced, [guard, !guard.answers.has(true)]]));
    }
  }
  probe.forced = new Map();
  const unforced = forcings.slice(MOST_FORCINGS + 1).map((forced) => [...forced.keys()].at(-1) as OwnGuard);

  const leftOut: Trial[] = [];
  const patience = isPolicy(probe.chart) || probe.chart.resends ? IDLE_RUNS_OF_A_POLICY : IDLE_RUNS;
  let idleRuns = 0;
  const { runs = MOST_RUNS } = options;
  trials.allowance = STEPS_FOR_A_SEARCH + STEPS_FOR_A_RANDOM_RUN * runs;
  await runRandomly(
    () => trials.start(),
    { ...options, runs },
    async (play, run) => {
      const known = trials.seen.size;
      await (run as Run).follow(play());
      const trial = await trials.finish(run as Run);
      // The exploration has found the chart to be predictable, so the bus or its model is the likelier cause.
      if (trial.fault?.startsWith(DIFFERED)) leftOut.push(trial);
      else record(trial);
      idleRuns = trials.seen.size > known ? 0 : idleRuns + 1;
      const isExhausted = options.runs === undefined && idleRuns === patience;
      if (hasFault || isExhausted || trials.allowance < 0) throw new Error('The search ends here.');
    },
  );
  return { explorations, unforced, leftOut };
}

/** The shortest form of a trial that still `shows` something. */
export async function shortest(
  trials: Trials,
  trial: Trial,
  shows: (trial: Trial) => boolean,
): Promise<Trial> {
  let best = trial;
  trials.allowance = STEPS_FOR_A_SEARCH;
  trials.probe.forced = trial.forced;
  await shrink(trial.calls, async (calls) => {
    const candidate = trials.allowance > 0 && (await trials.play(calls));
    if (candidate && shows(candidate)) best = candidate;
    return candidate === best;
  });
  return best;
}
