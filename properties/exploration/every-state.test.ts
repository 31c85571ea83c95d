import { setImmediate } from 'node:timers/promises';
import { beforeAll, describe, expect, it } from 'vitest';
import { createBus } from '../../src/index.js';
import { isLongRun, replayable } from '../effort.js';
import { agreesOnAll } from '../harness/agreement.js';
import { onSetup } from '../harness/on-charts.js';
import { exploreModel, progressFaults, safetyFaults, walksThrough } from './model-space.js';
import { LARGE_SCOPES, SMALL_OPTION_SCOPES, SMALL_SCOPE } from './scopes.js';

describe.each([SMALL_SCOPE, ...SMALL_OPTION_SCOPES, ...(isLongRun ? LARGE_SCOPES : [])])(
  'every state of $name',
  (scope) => {
    let graph, walks, applied;

    beforeAll(async () => {
      graph = await exploreModel(scope);
      ({ walks, applied } = walksThrough(scope, graph));
      if (!isLongRun) return;
      const transitions = graph.reduce((sum, { next }) => sum + next.length, 0);
      const counts = [...applied].map(([rule, count]) => `${rule} ${count}`).join(', ');
      console.log(
        `${scope.name}: ${graph.length} states, ${transitions} transitions, depth ${graph.at(-1).path.length}, ` +
          `${walks.length} walks.\nTransitions in which each rule applied: ${counts}.`,
      );
    }, 1_800_000);

    it('is safe', () => {
      expect(safetyFaults(scope, graph).slice(0, 1)).toEqual([]);
    });

    it('leads each done() and timeout to its end', () => {
      expect(progressFaults(scope, graph).slice(0, 1)).toEqual([]);
    });

    it('applies each rule of the scope', () => {
      expect(scope.rules.filter((rule) => !applied.has(rule))).toEqual([]);
    });

    it('is left by the real bus as by the model, through each transition and within the guarantees', async () => {
      const pairing = scope.options ? onSetup(scope.options) : createBus;
      let count = 0;
      for (let start = 0; start < walks.length; start += 200) {
        count += await replayable('exploration', agreesOnAll(pairing, walks.slice(start, start + 200)));
        // The runner needs a turn now and then.
        await setImmediate();
      }
      expect(count).toBe(walks.length);
    });
  },
);

describe('the search for progress', () => {
  const calls = [{ op: 'waitForNewData', on: 'a', timeout: 10 }];
  const scope = { ...SMALL_SCOPE, calls };

  it.each([
    ['time never passes', []],
    ['time can stand still', [0, 10].map((milliseconds) => ({ op: 'advance', milliseconds }))],
  ])('fails where %s', async (_why, more) => {
    const graph = await exploreModel({ ...scope, calls: [...calls, ...more] });
    expect(progressFaults(scope, graph)[0]).toBe(
      'a wait with a timeout may never end, after:\n  bus("a").waitForNewData({ timeout: 10 });',
    );
  });
});
