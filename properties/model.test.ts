import { expect, it } from 'vitest';
import { createBus } from '../src/index.js';
import { agreesAtRandom } from './harness/agreement.js';
import { replayable, seed } from './effort.js';

// Short on purpose: mutation testing runs this file once for each mutant.
it('agrees with the model on a few random sequences', async () => {
  let runs = 0;
  await replayable(
    'model',
    agreesAtRandom(createBus, { seed, runs: 120 }, () => runs++),
  );
  expect(runs).toBe(120);
});
