import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import * as exported from '../../src/recipes/index.js';
import { isLongRun, replayable, seed } from '../effort.js';
import { behavesAs, RECIPES } from './index.js';

const numRuns = isLongRun ? 1000 : 30;
const assertOf = (property) => replayable('recipes/recipes.test.ts', fc.assert(property, { seed, numRuns }));
const drawn = (recipe, settings) => diagramFromMachine(recipe.make(settings));

describe('recipes-are-charts', () => {
  it('has properties for each export', () => {
    expect(Object.keys(RECIPES).sort()).toEqual(Object.keys(exported).sort());
  });

  it.each(Object.entries(RECIPES))('%s does what its reference does', async (_name, recipe) => {
    await assertOf(
      fc.asyncProperty(recipe.settings, recipe.trials, (settings, trial) =>
        trial(recipe.make(settings), settings),
      ),
    );
  });

  it.each(Object.entries(RECIPES))('%s does so when printed and read back', async (_name, recipe) => {
    await assertOf(behavesAs(recipe, machineFromDiagram(drawn(recipe, recipe.sample))));
  });

  it.each([
    ['circuitBreaker', 'ready --> probing : bus.broadcast [isHeard]', 'ready --> probing : bus.broadcast'],
    ['circuitBreaker', 'failed2 --> healthy', 'failed2 --> failed1'],
    ['throttle', 'after 4ms', 'after 5ms'],
    ['debounce', 'releasing --> quiet : leave', ''],
    ['debounce', 'drains, delivers', 'drains'],
    ['holdUntil', 'holds', 'holdsLatest'],
    ['finishAfter', ' [isSettled]', ''],
    ['expireIdle', 'after 4ms', 'after 3ms'],
    ['retry', 'after 4ms', 'after 2ms'],
  ])('notices in %s when %j becomes %j', async (name, right, wrong) => {
    const recipe = RECIPES[name];
    const mutant = machineFromDiagram(drawn(recipe, recipe.sample).replace(right, wrong));
    const { errorInstance } = await fc.check(behavesAs(recipe, mutant), {
      seed,
      numRuns: 3000,
      endOnFailure: true,
    });
    expect(errorInstance?.name).toBe('AssertionError');
  });
});
