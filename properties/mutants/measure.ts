import fc from 'fast-check';
import { keyChart, responseChart, waitChart } from '../../machines/index.js';
import type { Chart } from '../../src/bus/api/bus.js';
import { checkChart, compareCharts } from '../../src/check/index.js';
import { createBus } from '../../src/index.js';
import { behavesAs, RECIPES, type Recipe } from '../recipes/index.js';
import { behaviourOf, programsFor } from './behaviour.js';
import { mutantsOf, readBack, renamed, type Mutant, type Node } from './mutate-chart.js';

const PROGRAMS = 600;
const VERDICTS = { fails: 'fails otherwise', doubtful: 'warned', passes: 'passes' } as const;

interface Subject {
  kind: 'key' | 'wait' | 'response';
  chart: Chart;
  recipe?: Recipe<unknown>;
}

export const SUBJECTS: Record<string, Subject> = {
  key: { kind: 'key', chart: keyChart },
  wait: { kind: 'wait', chart: waitChart },
  response: { kind: 'response', chart: responseChart },
  ...Object.fromEntries(
    Object.entries(RECIPES).map(([name, recipe]) => [
      name,
      { kind: recipe.kind, chart: recipe.make(recipe.sample), recipe },
    ]),
  ),
};

export interface Measurement {
  /** Whether a random program or a recipe's property tells it from the original on a real bus. */
  differs: boolean;
  /** `refused` if a bus does not take it, so that `compare` cannot run. */
  compare: 'refused' | 'differs' | 'alike';
}

/** `warned` is a pass that is not plain. */
export type Verdict = 'breaks an expectation' | 'fails otherwise' | 'warned' | 'passes';

/** One chart, its mutants, and how it behaves. */
export class Bench {
  readonly mutants: Mutant[];
  readonly #subject: Subject;
  readonly #original: Node;
  readonly #programs: ReturnType<typeof programsFor>;
  readonly #behaviours: string[] = [];

  constructor(subject: Subject) {
    this.#subject = subject;
    this.#original = readBack(subject.chart);
    this.mutants = mutantsOf(this.#original);
    const text = JSON.stringify(this.#original.states);
    const delays = [...text.matchAll(/"(\d+)":|delivered in (\d+)ms/g)].map(([, delay, span]) =>
      Number(delay ?? span),
    );
    const events = subject.recipe === RECIPES.holdUntil ? [subject.recipe?.sample as string] : [];
    this.#programs = programsFor(events, [...new Set(delays)], PROGRAMS);
  }

  /** `compare` gets the mutant with its states renamed. */
  async measure({ chart }: Mutant): Promise<Measurement> {
    try {
      createBus({ machines: { [this.#subject.kind]: chart } });
    } catch {
      return { differs: true, compare: 'refused' };
    }
    const { isAlike } = await compareCharts(this.#original, renamed(chart));
    return { differs: await this.#differs(chart), compare: isAlike ? 'alike' : 'differs' };
  }

  /** `check` gets it renamed too, and with no flag: only what its diagram says. */
  async check({ chart }: Mutant): Promise<Verdict> {
    const { verdict, expectations } = await checkChart(renamed(chart), { kind: this.#subject.kind, runs: 1 });
    if (expectations.some(({ status }) => status === 'broken')) return 'breaks an expectation';
    return VERDICTS[verdict];
  }

  async #differs(chart: Node): Promise<boolean> {
    const { kind, recipe } = this.#subject;
    const trials =
      recipe && (await fc.check(behavesAs(recipe, chart), { seed: 1, numRuns: 300, endOnFailure: true }));
    if (trials?.failed) return true;
    for (const [index, calls] of this.#programs.entries()) {
      this.#behaviours[index] ??= await behaviourOf({ [kind]: this.#original }, calls);
      if ((await behaviourOf({ [kind]: chart }, calls)) !== this.#behaviours[index]) return true;
    }
    return false;
  }
}
