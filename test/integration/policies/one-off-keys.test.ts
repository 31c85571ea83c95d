import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { isLongRun } from '../../../properties/effort.js';
import * as recipes from '../../../src/recipes/index.js';

const PROGRAM = 'test/integration/policies/programs/one-off-keys.js';
/** Ten bytes for each of 100,000 keys, which is less than the keys' names alone would take. */
const MOST_GROWTH = 1_000_000;

// A million under every recipe takes minutes, so all but one get a tenth of that unless VERIFY=1 is set.
const CASES = Object.keys(recipes).map((name) => [name, isLongRun || name === 'circuitBreaker' ? 1e6 : 1e5]);

describe('one-off keys', () => {
  it.each(CASES)('leave the heap flat under %s, after %i of them', (name, keys) => {
    const printed = execFileSync(process.execPath, ['--expose-gc', PROGRAM, name, `${keys}`], {
      encoding: 'utf8',
    });
    const { growth, ...counts } = JSON.parse(printed);
    // Nothing releases what `holdUntil` holds, so it stops at the program's `maxQueued` and drops the rest.
    expect(counts).toEqual(
      name === 'holdUntil' ? { heard: 0, unheard: keys, held: 2000 } : { heard: keys, unheard: 0, held: 0 },
    );
    expect(growth).toBeLessThan(MOST_GROWTH);
  });
});
