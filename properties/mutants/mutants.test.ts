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
      const { differs, compare } = await bench.measure(mutant);
      const verdict = await bench.check(mutant);
      const row = `${differs ? 'differs' : 'no difference found'}; compare: ${compare}; check: ${verdict}`;
      counts[row] = (counts[row] ?? 0) + 1;
      // A timeline from `compare` is proof by itself, so it may find a difference that chance did not.
      expect(compare).toMatch(differs ? /refused|differs/ : /differs|alike/);
      // An edit of a recipe can differ and still do all that its expectations say.
      const wanted = compare === 'alike' ? /passes|warned/ : recipe ? /./ : /fails/;
      expect(verdict).toMatch(wanted);
    },
  );
});
