import { keyMachine } from '../../machines/key.js';
import type { Call } from '../../properties/programs/calls.js';
import { sequences } from '../../properties/exhaustive-runs.js';
import type { Additions } from '../../properties/programs/generators.js';
import { runRandomly } from '../../properties/harness/random-runs.js';
import { shrink } from '../../properties/programs/shrink.js';
import { nodesOf, type ChartKind } from '../bus/port.js';
import type { Trial, Trials } from './trials.js';

const MOST_SHORT_SEQUENCES = 1_500;
/** Allowances of chart steps. Only a chart with a delay that repeats comes near them. */
const STEPS_FOR_A_SEARCH = 60_000;
const STEPS_FOR_A_RANDOM_RUN = 1_000;
/** Stands in for a delay that a function computes. */
const ONE_DAY = 86_400_000;

const on = 'a';
const ENDINGS: Call[] = [
  { op: 'dispose', on },
  { op: 'done', on },
];

/** The plainest calls that each chart has a part in. */
const PLAIN_CALLS: Record<ChartKind, Call[]> = {
  key: [
    { op: 'listen', on },
    { op: 'broadcast', on },
    { op: 'broadcast', on: null },
    ...ENDINGS,
    { op: 'done', on: null },
    { op: 'configure', maxIdleKeys: 0 },
  ],
  wait: [
    { op: 'waitForNewData', on },
    { op: 'waitForNewEvent', on },
    { op: 'waitForNewData', on, timeout: 10 },
    { op: 'broadcast', on },
    { op: 'broadcast', on, payload: 'error' },
    { op: 'advance', milliseconds: 10 },
    ...ENDINGS,
  ],
  response: [
    { op: 'listen', on, onData: { responds: {} } },
    { op: 'request', on },
    { op: 'waitForResponse', on },
    { op: 'waitForResponse', on, timeout: 10 },
    { op: 'broadcast', on },
    { op: 'advance', milliseconds: 10 },
    ...ENDINGS,
  ],
};

/** The chart's own events and delays. */
export function additionsOf(
  { kind, charts }: Trials,
  given: readonly { type: string }[],
): Required<Additions> {
  const { machine } = charts[kind];
  const isOwn = (type: string): boolean => !type.startsWith('xstate.') && !keyMachine.events.includes(type);
  const nodes = nodesOf(machine.root);
  const taken = new Set(nodes.flatMap(({ transitions }) => [...transitions.keys()]));
  const types = kind === 'key' ? [...taken].filter(isOwn).map((type) => type.replace('*', 'any')) : [];
  const bare = types.filter((type) => !given.some((event) => event.type === type)).map((type) => ({ type }));
  const delays = nodes
    .flatMap(({ after }) => after)
    .map(({ delay }) => {
      const value: unknown = typeof delay === 'string' ? machine.implementations.delays[delay] : delay;
      return typeof value === 'number' && value < Infinity ? value : ONE_DAY;
    });
  return { events: [...given, ...bare], delays: [...new Set(delays)], timesEachExit: kind === 'wait' };
}

/** Plays every short sequence of plain calls, shortest first, and then random ones. It stops at a fault. */
export async function search(
  trials: Trials,
  options: Required<Additions> & { seed: number; runs: number },
  onTrial: (trial: Trial) => void,
): Promise<void> {
  const alphabet = [
    ...PLAIN_CALLS[trials.kind],
    ...options.events.map((event): Call => ({ op: 'send', key: on, event })),
    ...options.delays.map((milliseconds): Call => ({ op: 'advance', milliseconds })),
  ];
  trials.allowance = STEPS_FOR_A_SEARCH;
  for (let length = 1; alphabet.length ** length <= MOST_SHORT_SEQUENCES; length++) {
    for (const calls of sequences(alphabet, length)) {
      if (trials.allowance < 0) break;
      const trial = await trials.play(calls);
      onTrial(trial);
      if (trial.fault) return;
    }
  }
  trials.allowance = STEPS_FOR_A_SEARCH + STEPS_FOR_A_RANDOM_RUN * options.runs;
  await runRandomly(
    () => trials.start(),
    options,
    async (play, lockstep) => {
      const trial = await trials.finish(lockstep, play());
      onTrial(trial);
      if (trial.fault || trials.allowance < 0) throw new Error('The search ends here.');
    },
  );
}

/** The shortest form of a trial that still `shows` something. */
export async function shortest(
  trials: Trials,
  trial: Trial,
  shows: (trial: Trial) => boolean,
): Promise<Trial> {
  let best = trial;
  trials.allowance = STEPS_FOR_A_SEARCH;
  await shrink(trial.calls, async (calls) => {
    const candidate = trials.allowance > 0 && (await trials.play(calls));
    if (candidate && shows(candidate)) best = candidate;
    return candidate === best;
  });
  return best;
}
