import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import * as exported from '../../src/recipes/index.js';
import { isLongRun, replayable, seed } from '../effort.js';
import { behavesAs, RECIPES } from './index.js';
import * as withOptions from './options.js';

const SUBJECTS = { ...RECIPES, ...withOptions };
const numRuns = isLongRun ? 1000 : 30;
const assertOf = (property) => replayable('recipes/recipes.test.ts', fc.assert(property, { seed, numRuns }));
const drawn = (recipe, settings) => diagramFromMachine(recipe.make(settings));

describe('recipes-are-charts', () => {
  it('has properties for each export', () => {
    expect(Object.keys(RECIPES).sort()).toEqual(Object.keys(exported).sort());
  });

  it.each(Object.entries(SUBJECTS))('%s does what its reference does', async (_name, recipe) => {
    await assertOf(
      fc.asyncProperty(recipe.settings, recipe.trials, (settings, trial) =>
        trial(recipe.make(settings), settings),
      ),
    );
  });

  it.each(Object.entries(SUBJECTS))('%s does so when printed and read back', async (_name, recipe) => {
    await assertOf(behavesAs(recipe, machineFromDiagram(drawn(recipe, recipe.sample))));
  });

  it.each([
    ['circuitBreaker', 'probing --> open : bus.failure', 'probing --> closed : bus.failure'],
    ['circuitBreaker', 'failed2 --> healthy', 'failed2 --> failed1'],
    ['throttle', 'after 4ms', 'after 5ms'],
    ['debounce', 'releasing --> quiet : leave', ''],
    ['debounce', 'draining : draining\n  draining : tags delivers', ''],
    ['holdUntil', 'holds', 'holdsLatest'],
    ['finishAfter', ' [isSettled]', ''],
    ['expireIdle', 'after 4ms', 'after 3ms'],
    ['bulkhead', 'running >= 2', 'running > 2'],
    ['rateLimit', 'holds', 'holdsLatest'],
    ['trailingThrottle', 'holdsLatest', 'holds'],
    ['debounceWithMaxWait', 'overdue --> waiting', 'overdue --> quiet'],
    ['retry', 'after 4ms', 'after 2ms'],
  ])('notices in %s when %j becomes %j', async (name, right, wrong) => {
    const recipe = SUBJECTS[name];
    const diagram = drawn(recipe, recipe.sample);
    expect(diagram).toContain(right);
    const mutant = machineFromDiagram(diagram.replace(right, wrong));
    const { errorInstance } = await fc.check(behavesAs(recipe, mutant), {
      seed,
      numRuns: 3000,
      endOnFailure: true,
    });
    expect(errorInstance?.name).toBe('AssertionError');
  });
});
