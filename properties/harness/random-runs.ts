import fc from 'fast-check';
import type { Call } from '../programs/calls.js';
import { anyCall, type Additions } from '../programs/generators.js';
import { anyPhrase } from '../programs/phrases.js';
import type { Lockstep } from './lockstep.js';

export interface RandomOptions extends Additions {
  seed: number;
  runs: number;
}

/** A run that went wrong, as far as it got. */
export interface Failure {
  calls: readonly Call[];
  error: unknown;
}

type Finish = (fails: boolean) => void;

/** One run, with fast-check's scheduler choosing which pending callback finishes next. */
class Run {
  readonly #scheduled = new WeakSet<Finish>();
  #chosen: Finish | undefined;

  constructor(
    readonly lockstep: Lockstep,
    readonly scheduler: fc.Scheduler,
  ) {}

  async finishOne(fails: boolean): Promise<void> {
    const { lockstep, scheduler } = this;
    await lockstep.flush();
    const pending = lockstep.driver.callbacks.pending;
    if (pending.length === 0) return;
    for (const finish of pending.filter((each) => !this.#scheduled.has(each))) {
      this.#scheduled.add(finish);
      void scheduler.schedule(Promise.resolve()).then(() => (this.#chosen = finish));
    }
    for (this.#chosen = undefined, await scheduler.waitNext(1); !this.#chosen;) await Promise.resolve();
    await lockstep.step({
      op: 'finish',
      nth: pending.length - 1 - pending.indexOf(this.#chosen),
      ...(fails && { fails }),
    });
  }
}

type Command = fc.AsyncCommand<object, Run>;

const command = (run: (real: Run) => Promise<void>): Command => ({
  check: () => true,
  run: (_model, real) => run(real),
});

/** Plays random sequences of up to 120 commands, each wound up by a null-key `done()`, until one fails. */
export async function runRandomly(
  start: () => Lockstep,
  options: RandomOptions,
  wrap: (play: () => Promise<void>, lockstep: Lockstep) => Promise<void> = (play) => play(),
): Promise<Failure | undefined> {
  const step = anyCall(options).map((call) => command(({ lockstep }) => lockstep.step(call)));
  const finish = fc.boolean().map((fails) => command((run) => run.finishOne(fails)));
  const phrase = anyPhrase(options.delays).map((calls) =>
    command(async ({ lockstep }) => {
      for (const call of calls) await lockstep.step(call);
    }),
  );
  const any = fc.oneof({ weight: 48, arbitrary: step }, { weight: 4, arbitrary: finish }, phrase);
  const commands = fc.commands([any], {
    maxCommands: 120,
    size: 'max',
  });
  let failure: Failure | undefined;
  const property = fc.asyncProperty(fc.noBias(commands), fc.scheduler(), async (sequence, scheduler) => {
    const real = new Run(start(), scheduler);
    const { lockstep } = real;
    const play = async (): Promise<void> => {
      await fc.asyncModelRun(() => ({ model: lockstep.model, real }), sequence);
      await lockstep.step({ op: 'done', on: null });
      while (lockstep.driver.callbacks.pending.length > 0) await real.finishOne(false);
    };
    try {
      await wrap(play, lockstep);
    } catch (error) {
      failure = { calls: lockstep.history, error };
    }
    return !failure;
  });
  // The history is plain data, and `shrink` cuts it further than fast-check can cut commands and a scheduler.
  const { errorInstance, failed } = await fc.check(property, {
    seed: options.seed,
    numRuns: options.runs,
    endOnFailure: true,
  });
  if (failed && !failure) throw errorInstance;
  return failure;
}
