import fc from 'fast-check';
import { keyChart, responseChart, waitChart } from '../../machines/index.js';
import type { Chart } from '../../src/bus/api/bus.js';
import { adoptCharts } from '../../src/bus/port.js';
import { isPolicy } from '../../src/check/chart-kind.js';
import { checkChart, compareCharts, type ChartReport } from '../../src/check/index.js';
import { checkExpectations } from '../../src/check/timelines/check-expectations.js';
import { readExpectation } from '../../src/check/timelines/expectation.js';
import { settingOf } from '../../src/check/timelines/scene-space.js';
import { scopeOf } from '../../src/check/timelines/scope.js';
import { purposeOf } from '../../src/diagram/purpose.js';
import { createBus } from '../../src/index.js';
import { behavesAs, RECIPES, type Recipe } from '../recipes/index.js';
import { behaviourOf, programsFor } from './behaviour.js';
import { mutantsOf, readBack, renamed, type Mutant, type Node } from './mutate-chart.js';

const PROGRAMS = 600;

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

/** `missed` is a difference that `compare` does not find, but a random program or a recipe's property does. */
export type Difference = 'refused by a bus' | 'found by compare' | 'missed' | 'none found';

/** One chart, its mutants, and how it behaves. */
export class Bench {
  readonly mutants: Mutant[];
  readonly #subject: Subject;
  readonly #original: Node;
  readonly #programs: ReturnType<typeof programsFor>;
  readonly #events: string[];
  readonly #behaviours: string[] = [];

  constructor(subject: Subject) {
    this.#subject = subject;
    this.#original = readBack(subject.chart);
    this.mutants = mutantsOf(this.#original);
    const text = JSON.stringify(this.#original.states);
    const delays = [...text.matchAll(/"(\d+)":|delivered in (\d+)ms/g)].map(([, delay, span]) =>
      Number(delay ?? span),
    );
    this.#events = subject.recipe === RECIPES.holdUntil ? [subject.recipe?.sample as string] : [];
    this.#programs = programsFor(this.#events, [...new Set(delays)], PROGRAMS);
  }

  /** `compare` gets the mutant with its states renamed. Its timeline is played on real buses, so it needs no second proof. */
  async difference({ chart }: Mutant): Promise<Difference> {
    try {
      createBus({ machines: { [this.#subject.kind]: chart } });
    } catch {
      return 'refused by a bus';
    }
    if (!(await compareCharts(this.#original, renamed(chart))).isAlike) return 'found by compare';
    return (await this.#differs(chart)) ? 'missed' : 'none found';
  }

  /** The part of `check` that judges the `expect` lines, which is much the quicker. */
  async breaksExpectation({ chart }: Mutant): Promise<boolean> {
    const { kind } = this.#subject;
    const charts = adoptCharts({ [kind]: renamed(chart) }, () => {});
    const expectations = (purposeOf(chart).expect ?? []).map((text) =>
      readExpectation(text, kind, this.#events),
    );
    const setting = settingOf(kind, charts, isPolicy(charts[kind]) ? 'policies' : 'machines', 'a');
    const found = await checkExpectations(
      [setting],
      scopeOf(kind, [charts[kind]], [], expectations),
      expectations,
    );
    return found.expectations.some(({ status }) => status === 'broken');
  }

  /** `check` gets it renamed too, and with no flag: only what its diagram says. */
  async verdict({ chart }: Mutant): Promise<ChartReport['verdict']> {
    return (await checkChart(renamed(chart), { kind: this.#subject.kind, runs: 1 })).verdict;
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
