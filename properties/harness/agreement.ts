import { AsyncLocalStorage } from 'node:async_hooks';
import type { Call } from '../programs/calls.js';
import type { BusFactory, Contexts } from './driver.js';
import type { Lockstep } from './lockstep.js';
import { describeViolations } from '../guarantees/predicates.js';
import { RecordedRun } from '../guarantees/recorded-run.js';
import { Model } from '../model/model.js';
import { printCalls } from '../programs/print-calls.js';
import { runRandomly, type RandomOptions } from './random-runs.js';
import { shrink } from '../programs/shrink.js';

const contexts = new AsyncLocalStorage<string>();

/** A bus on the built-in charts, or what starts a run of another bus beside a model of it. */
export type Pairing = BusFactory | { start(contexts: Contexts): RecordedRun };

function startRun(pairing: Pairing): RecordedRun {
  const run = 'start' in pairing ? pairing.start(contexts) : new RecordedRun(pairing, new Model(), contexts);
  // The model may be the one at fault, so the guarantees judge the whole of what the bus does, whatever it says.
  run.playsOn = true;
  return run;
}

/** Throws if a run has broken a guarantee or has differed from the model, and tells of both. */
function assertFaultless({ recording, disagreement }: RecordedRun): void {
  const lines = [...describeViolations(recording.trace), ...(disagreement ? [disagreement.message] : [])];
  if (lines.length > 0) throw new Error(lines.join('\n'));
}

/** What goes wrong when a bus plays these calls beside the model, if anything does. */
export function disagreementIn(pairing: Pairing, calls: readonly Call[]): Promise<Error | undefined> {
  const run = startRun(pairing);
  return run
    .play(calls)
    .then(() => assertFaultless(run))
    .then(
      () => undefined,
      (error: unknown) => error as Error,
    );
}

/** Quicker than `disagreementIn`, since it stops at the first difference and judges no guarantee. */
function disagrees(pairing: Pairing, calls: readonly Call[]): Promise<boolean> {
  const run = Object.assign(startRun(pairing), { playsOn: false });
  return run.play(calls).then(
    () => false,
    () => true,
  );
}

async function explain(pairing: Pairing, failing: readonly Call[], cause: unknown): Promise<Error> {
  // A broken guarantee is the graver fault, so shrinking must not trade it for a mere disagreement.
  const [broken = ''] = /^[\w-]+ is broken/.exec((cause as Error).message) ?? [];
  const fails = async (fewer: readonly Call[]): Promise<boolean> =>
    broken ? !!(await disagreementIn(pairing, fewer))?.message.includes(broken) : disagrees(pairing, fewer);
  const calls = await shrink(failing, fails);
  const error = (await disagreementIn(pairing, calls)) ?? (cause as Error);
  const lines = printCalls(calls).map((line) => `  ${line}`);
  return new Error(['The bus departs from the specification after:', ...lines, error.message].join('\n'), {
    cause: error,
  });
}

/** Throws, with a shrunk sequence, unless the bus agrees with the model on random sequences. */
export async function agreesAtRandom(
  pairing: Pairing,
  options: RandomOptions,
  onRun?: (run: Lockstep) => void,
): Promise<void> {
  const failure = await runRandomly(
    () => startRun(pairing),
    options,
    async (play, run) => {
      await play();
      assertFaultless(run as RecordedRun);
      onRun?.(run);
    },
  );
  if (failure) throw await explain(pairing, failure.calls, failure.error);
}

/** Throws unless the bus agrees with the model on each of these sequences. Gives their number. */
export async function agreesOnAll(pairing: Pairing, sequences: Iterable<readonly Call[]>): Promise<number> {
  let count = 0;
  for (const calls of sequences) {
    const error = await disagreementIn(pairing, calls);
    if (error) throw await explain(pairing, calls, error);
    count++;
  }
  return count;
}
