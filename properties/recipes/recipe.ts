import fc from 'fast-check';
import type { Chart } from '../../src/bus/api/bus.js';

/** A recipe, and what it promises. The promise is stated apart from the chart, so any chart can be held to it. */
export interface Recipe<Settings = never> {
  readonly kind: 'key' | 'response';
  readonly make: (settings: Settings) => Chart;
  readonly settings: fc.Arbitrary<Settings>;
  /** Settings that use every part of the chart. */
  readonly sample: Settings;
  /** Generates trials, each of which rejects if a chart does not behave as the recipe with these settings should. */
  readonly trials: fc.Arbitrary<(chart: Chart, settings: Settings) => Promise<void>>;
}

/** Pairs each generated input with `check`. A failure prints the input. */
export function trialsOf<Input, Settings>(
  inputs: fc.Arbitrary<Input>,
  check: (chart: Chart, settings: Settings, input: Input) => Promise<void>,
): Recipe<Settings>['trials'] {
  return inputs.map((input) =>
    Object.assign((chart: Chart, settings: Settings) => check(chart, settings, input), {
      [fc.toStringMethod]: () => fc.stringify(input),
    }),
  );
}

/** The property that `chart`, which may be a mutant, behaves as `recipe.make(recipe.sample)` should. */
export const behavesAs = <Settings>(recipe: Recipe<Settings>, chart: Chart): fc.IAsyncProperty<unknown> =>
  fc.asyncProperty(recipe.trials, (trial) => trial(chart, recipe.sample)) as fc.IAsyncProperty<unknown>;

export const settle = (): Promise<void> => new Promise((resolve) => setImmediate(resolve));
