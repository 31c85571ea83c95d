import { afterAll, describe, expect, it } from 'vitest';
import { checkChart } from '../../src/check/index.js';
import { isLongRun } from '../effort.js';
import { Bench, SUBJECTS } from './measure.js';
import { readBack } from './mutate-chart.js';

const isWhole = process.env.MUTANTS === 'all';
const stride = isWhole ? 1 : 30;
const names = isLongRun ? Object.keys(SUBJECTS) : ['key', 'wait', 'throttle'];

describe.each(names)('the chart %s', (name) => {
  const { chart, recipe } = SUBJECTS[name];
  const bench = new Bench(SUBJECTS[name]);
  const counts = {};
  afterAll(() => isWhole && console.log(name, counts));

  if (recipe) {
    it('passes plainly with no flag', async () => {
      const report = await checkChart(readBack(chart), { runs: 10 });
      expect(report).toMatchObject({ verdict: 'passes', warnings: [], stoppedAt: [] });
      expect(report.expectations).not.toEqual([]);
    });
  }

  const mutants = bench.mutants.filter(({ isUndrawn }) => !isUndrawn);
  it.each(mutants.filter((_, index) => index % stride === 0))(
    'is judged rightly with the edit $name',
    async (mutant) => {
      const difference = await bench.difference(mutant);
      const isRunnable = difference !== 'refused by a bus';
      const isCaught = recipe && isRunnable && (await bench.breaksExpectation(mutant));
      const verdict = isCaught ? 'fails by an expectation' : await bench.verdict(mutant);
      counts[`${difference}, ${verdict}`] = (counts[`${difference}, ${verdict}`] ?? 0) + 1;
      expect(difference).not.toBe('missed');
      // An edit of a recipe can differ and still do all that its expectations say, so `check` may pass it.
      if (recipe && difference === 'found by compare') return;
      expect(verdict).toMatch(difference === 'none found' ? /passes|doubtful/ : /fails/);
    },
  );
});
