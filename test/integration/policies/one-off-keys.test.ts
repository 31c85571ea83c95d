import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import * as recipes from '../../../src/recipes/index.js';

const KEYS = 1_000_000;
/** Two bytes for each key, which is less than any record of it could take. */
const MOST_GROWTH = 2 * KEYS;

function useKeys(name) {
  const program = 'test/integration/policies/programs/one-off-keys.js';
  return JSON.parse(
    execFileSync(process.execPath, ['--expose-gc', program, name, `${KEYS}`], { encoding: 'utf8' }),
  );
}

describe('a million one-off keys', () => {
  it.each(Object.keys(recipes))('leave the heap flat under %s', (name) => {
    const { growth, ...counts } = useKeys(name);
    // Nothing releases what `holdUntil` holds, so it stops at the program's `maxQueued` and drops the rest.
    expect(counts).toEqual(
      name === 'holdUntil' ? { heard: 0, unheard: KEYS, held: 2000 } : { heard: KEYS, unheard: 0, held: 0 },
    );
    expect(growth).toBeLessThan(MOST_GROWTH);
  });
});
