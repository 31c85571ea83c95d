import { beforeAll, describe, expect, it } from 'vitest';
import { keyChart } from '../machines/index.js';
import { createBus } from '../src/index.js';
import { agreesAtRandom } from './harness/agreement.js';
import { ChartCoverage } from './chart-coverage.js';
import { Driver } from './harness/driver.js';
import { isLongRun, replayable, seed } from './effort.js';
import { runMicrotasks } from './harness/microtasks.js';
import { RULES, TRAFFIC_RULES } from './rules.js';

const runs = isLongRun ? 5_000 : 250;

describe(`${runs} random sequences from seed ${seed}`, () => {
  const coverage = new ChartCoverage();
  const cited = new Set();
  const lengths = [];

  beforeAll(async () => {
    const check = agreesAtRandom(
      (options) => coverage.watch(createBus(options)),
      { seed: seed + 1, runs },
      ({ model, history }) => {
        for (const rule of model.applied) cited.add(rule);
        lengths.push(history.length);
      },
    );
    await replayable('random', check);
  }, 1_800_000);

  it('agree with the model, and many are 50 calls or longer', () => {
    expect(lengths).toHaveLength(runs);
    expect(lengths.filter((length) => length >= 50).length).toBeGreaterThan(runs * 0.4);
  });

  it('give every rule of the model a say, but those that need another chart', () => {
    expect([...RULES, 'flush', 'no-work-for-nobody'].filter((rule) => !cited.has(rule))).toEqual(
      TRAFFIC_RULES,
    );
  });

  it('reach every state and transition of every chart, but those that need a chart that throws', async () => {
    expect([...coverage.missing]).toEqual([
      'registry: open --xstate.error.actor.*--> open',
      'registry: closing --xstate.error.actor.*--> closed',
      'registry: closing --xstate.error.actor.*--> closing',
    ]);

    const crash = () => {
      throw new Error('crash');
    };
    const draining = { tags: ['drains'], on: { drained: { target: 'done', actions: crash } } };
    const key = { ...keyChart, states: { ...keyChart.states, draining } };
    const driver = new Driver((options) => coverage.watch(createBus({ ...options, machines: { key } })));
    for (const on of ['a', null]) {
      void driver.perform({ op: 'listen', on: ['a', 'b'] });
      void driver.perform({ op: 'done', on });
      await runMicrotasks();
    }
    expect([...coverage.missing]).toEqual([]);
  });
});
