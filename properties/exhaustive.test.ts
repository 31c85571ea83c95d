import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { createBus } from '../src/index.js';
import { agreesOnAll } from './harness/agreement.js';
import { isLongRun, replayable } from './effort.js';
import { ALPHABET, sequences } from './exhaustive-runs.js';

it.each([
  ['with microtasks between them', ALPHABET, isLongRun ? 5 : 3],
  ['in one tick', ALPHABET.map((call) => ({ ...call, sameTick: true })), isLongRun ? 4 : 3],
])('agrees with the model on every sequence of calls %s', async (_timing, alphabet, length) => {
  let count = 0;
  for (const start of sequences(alphabet, 2)) {
    count += await replayable('exhaustive', agreesOnAll(createBus, sequences(alphabet, length, start)));
    // The runner needs a turn now and then.
    await setImmediate();
  }
  expect(count).toBe(16 ** length);
});
