import fc from 'fast-check';
import { keyChart, responseChart, waitChart } from '../../machines/index.js';
import type { Chart } from '../../src/bus/api/bus.js';
import { checkChart, type ChartProperty, type CheckOptions } from '../../src/check/index.js';
import { behavesAs, RECIPES, type Recipe } from '../recipes/index.js';
import { behaviourOf, programsFor } from './behaviour.js';
import { mutantsOf, readBack, renamed, type Mutant, type Node } from './mutate-chart.js';

const PROGRAMS = 600;
const OUTCOMES = { fails: 'fails check', doubtful: 'warned', passes: 'passes' } as const;

const askedToEnd = new WeakSet<object>();

/** `expireIdle` declares that an idle key ends, which would excuse any way of ending. */
const drainsAtDoneAlone: ChartProperty = ({ event, after }) => {
  if (event.type !== 'done') return event.type !== 'drained' || askedToEnd.has(after.context);
  askedToEnd.add(after.context);
  return after.tags.includes('drains');
};

/** `finishAfter` declares that a busy key ends, which would excuse skipping its draining. */
const drainsFirst: ChartProperty = ({ event, before, after }) =>
  before.tags.includes('drains') ||
  event.type === 'evict' ||
  after.tags.some((tag) => tag === 'admits' || tag === 'drains');

/** No rule asks that a key be evictable while it holds a broadcast, but `debounce` is. */
const staysEvictable: ChartProperty = ({ after: { tags } }) =>
  !tags.includes('delivers') || tags.includes('drains') || tags.includes('evictable');

const PROPERTIES = new Map<unknown, CheckOptions['properties']>([
  [RECIPES.expireIdle, { drainsAtDoneAlone }],
  [RECIPES.finishAfter, { drainsFirst }],
  [RECIPES.debounce, { staysEvictable }],
]);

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
  /** `warned` is a pass that is not plain. */
  outcome: 'fails check' | 'fails properties' | 'warned' | 'passes';
}

/** One chart, what it declares, and how it behaves. */
export class Bench {
  readonly mutants: Mutant[];
  readonly #subject: Subject;
  readonly #original: Node;
  readonly #programs: ReturnType<typeof programsFor>;
  readonly #behaviours: string[] = [];
  #changes: Promise<[rule: string, state: string][]> | undefined;

  constructor(subject: Subject) {
    this.#subject = subject;
    this.#original = readBack(subject.chart);
    this.mutants = mutantsOf(this.#original);
    const text = JSON.stringify(this.#original);
    const delays = [...text.matchAll(/"(\d+)":/g)].map(([, delay]) => Number(delay));
    const events = subject.recipe === RECIPES.holdUntil ? [subject.recipe?.sample as string] : [];
    this.#programs = programsFor(events, [...new Set(delays)], PROGRAMS);
  }

  /** `check` gets the mutant with its states renamed, and with only those departures declared that the original has. */
  async measure({ chart }: Mutant): Promise<Measurement> {
    const { kind, recipe } = this.#subject;
    const differs = await this.#differs(chart);
    if (
      recipe &&
      (await fc.check(behavesAs(recipe, chart), { seed: 1, numRuns: 300, endOnFailure: true })).failed
    )
      return { differs: true, outcome: 'fails properties' };
    const { chart: disguised, rename } = renamed(chart);
    const changes = (await this.#declared()).map(([rule, state]) => `${rule}@${rename(state)}`);
    const properties = PROPERTIES.get(recipe);
    const options = { kind, runs: 1, changes, properties };
    const { verdict } = await checkChart(disguised, options as CheckOptions);
    return { differs, outcome: OUTCOMES[verdict] };
  }

  async #differs(chart: Node): Promise<boolean> {
    const { kind } = this.#subject;
    for (const [index, calls] of this.#programs.entries()) {
      this.#behaviours[index] ??= await behaviourOf({ [kind]: this.#original }, calls);
      if ((await behaviourOf({ [kind]: chart }, calls)) !== this.#behaviours[index]) return true;
    }
    return false;
  }

  #declared(): Promise<[rule: string, state: string][]> {
    if (!this.#subject.recipe) return Promise.resolve([]);
    return (this.#changes ??= checkChart(this.#original, { runs: 1 }).then(({ rules }) =>
      rules.flatMap(({ name, departures }) =>
        departures.map(({ state = '' }): [string, string] => [name, state]),
      ),
    ));
  }
}
