import { AsyncLocalStorage } from 'node:async_hooks';
import type { Call } from '../programs/calls.js';
import type { BusFactory } from './driver.js';
import { Lockstep } from './lockstep.js';
import { Model } from '../model/model.js';
import { printCalls } from '../programs/print-calls.js';
import { runRandomly, type RandomOptions } from './random-runs.js';
import { shrink } from '../programs/shrink.js';

const contexts = new AsyncLocalStorage<string>();

const startRun = (createBus: BusFactory): Lockstep => new Lockstep(createBus, new Model(), contexts);

/** What goes wrong when a bus plays these calls beside the model, if anything does. */
export function disagreementIn(createBus: BusFactory, calls: readonly Call[]): Promise<Error | undefined> {
  return startRun(createBus)
    .play(calls)
    .then(
      () => undefined,
      (error: unknown) => error as Error,
    );
}

async function explain(createBus: BusFactory, failing: readonly Call[], cause: unknown): Promise<Error> {
  const calls = await shrink(
    failing,
    async (fewer) => (await disagreementIn(createBus, fewer)) !== undefined,
  );
  const error = (await disagreementIn(createBus, calls)) ?? (cause as Error);
  const lines = printCalls(calls).map((line) => `  ${line}`);
  return new Error(['The bus departs from the specification after:', ...lines, error.message].join('\n'), {
    cause: error,
  });
}

/** Throws, with a shrunk sequence, unless the bus agrees with the model on random sequences. */
export async function agreesAtRandom(
  createBus: BusFactory,
  options: RandomOptions,
  onRun?: (run: Lockstep) => void,
): Promise<void> {
  const failure = await runRandomly(
    () => startRun(createBus),
    options,
    async (play, run) => {
      await play();
      onRun?.(run);
    },
  );
  if (failure) throw await explain(createBus, failure.calls, failure.error);
}

/** Throws unless the bus agrees with the model on each of these sequences. Gives their number. */
export async function agreesOnAll(
  createBus: BusFactory,
  sequences: Iterable<readonly Call[]>,
): Promise<number> {
  let count = 0;
  for (const calls of sequences) {
    const error = await disagreementIn(createBus, calls);
    if (error) throw await explain(createBus, calls, error);
    count++;
  }
  return count;
}
