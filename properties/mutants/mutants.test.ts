import { describe, expect, it } from 'vitest';
import { checkChart } from '../../src/check/index.js';
import { isLongRun } from '../effort.js';
import { Bench, SUBJECTS } from './measure.js';
import { readBack } from './mutate-chart.js';

const stride = process.env.MUTANTS === 'all' ? 1 : 30;
const names = isLongRun ? Object.keys(SUBJECTS) : ['key', 'wait', 'throttle'];
const REFUSING = ['key-isolation', 'null-key-fan-out'];
const CHANGES = {
  circuitBreaker: REFUSING,
  throttle: REFUSING,
  debounce: [...REFUSING, 'async-delivery'],
  holdUntil: ['async-delivery'],
  finishAfter: [...REFUSING, 'lifecycle@finishing'],
  expireIdle: ['lifecycle@idle'],
  retry: ['request-fails-fast'],
};

describe.each(names)('the chart %s', (name) => {
  const { kind, chart, recipe } = SUBJECTS[name];
  const bench = new Bench(SUBJECTS[name]);

  if (recipe) {
    it('passes plainly with its changes declared', async () => {
      const report = await checkChart(readBack(chart), { kind, runs: 10, changes: CHANGES[name] });
      expect(report).toMatchObject({ verdict: 'passes', warnings: [], stoppedAt: [] });
    });
  }

  it.each(bench.mutants.filter((_, index) => index % stride === 0))(
    'is judged rightly with the edit $name',
    async (mutant) => {
      const { differs, outcome } = await bench.measure(mutant);
      expect(outcome).toMatch(differs ? /fails/ : /passes|warned/);
    },
  );
});
