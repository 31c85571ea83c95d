import fc from 'fast-check';
import { expect, it } from 'vitest';
import { waitChart } from '../machines/index.js';
import {
  circuitBreaker,
  debounce,
  expireIdle,
  finishAfter,
  holdUntil,
  retry,
  throttle,
} from '../src/recipes/index.js';
import { isLongRun, replayable, seed } from './effort.js';
import { agreesAtRandom } from './harness/agreement.js';
import { onSetup } from './harness/on-charts.js';
import { anyTrafficChart, configOf, OWN_EVENT } from './programs/traffic-charts.js';
import { TRAFFIC_RULES } from './rules.js';

const breaker = circuitBreaker({ failures: 2, cooldown: 10, probeTimeout: 20 });
const retrying = retry({ attempts: 3, delay: 5 });
const schemas = {
  a: { data: 'shifting', response: 'even' },
  b: { data: 'even' },
  'a.b': { response: 'shifting' },
};
const events = [{ type: OWN_EVENT }];

const { pending } = waitChart.states;
const refusingExits = {
  ...waitChart,
  states: { ...waitChart.states, pending: { ...pending, on: { ...pending.on, exit: 'timedOut' } } },
};

const onCharts = (machines) => onSetup({ machines });

// The first two patterns both match "b", and only the first may have a say.
const machinesFor = { 'b.**': { key: breaker, response: retrying }, '*': { key: debounce(10) }, '**.b': {} };

/** Gives the rules that had a say. */
async function agrees(pairing, options) {
  const cited = new Set();
  const check = agreesAtRandom(pairing, { seed, delays: [5], ...options }, ({ model }) => {
    for (const rule of model.applied) cited.add(rule);
  });
  await replayable('random-on-charts', check);
  return [...cited];
}

it.each([
  ['circuitBreaker', onCharts({ key: breaker }), 'charts-see-traffic', {}],
  ['throttle', onCharts({ key: throttle(10) }), 'charts-see-traffic', {}],
  ['debounce', onCharts({ key: debounce(10) }), 'charts-hold', {}],
  ['holdUntil', onCharts({ key: holdUntil(OWN_EVENT) }), 'charts-hold', { events }],
  ['finishAfter', onCharts({ key: finishAfter(2) }), 'charts-see-traffic', {}],
  ['expireIdle', onCharts({ key: expireIdle(10) }), 'lifecycle', {}],
  ['retry', onCharts({ response: retrying }), 'resend', {}],
  [
    'other charts for some keys',
    onSetup({ machines: { key: throttle(10) }, machinesFor }),
    'machines-for',
    {},
  ],
  ['a wait chart that refuses each exit', onCharts({ wait: refusingExits }), 'wait-for-exit', {}],
  ['schemas', onSetup({ schemas }), 'schemas-guard-the-door', {}],
])('agrees with the model on random sequences under %s', async (_name, pairing, rule, additions) => {
  expect(await agrees(pairing, { runs: isLongRun ? 500 : 10, ...additions })).toContain(rule);
});

it('agrees with the model under generated charts, and tells them what the model does', async () => {
  const charts = fc.sample(fc.noBias(anyTrafficChart), { seed, numRuns: isLongRun ? 200 : 12 });
  const cited = [];
  for (const [index, chart] of charts.entries()) {
    const response = index % 3 === 0 ? retrying : undefined;
    const pairing = onSetup((tell) => ({ machines: { key: configOf(chart, tell), response } }));
    const rules = await agrees(pairing, { seed: seed + index, runs: 10, events }).catch((error) => {
      error.message += `\nThe chart: ${JSON.stringify(chart)}`;
      throw error;
    });
    cited.push(...rules);
  }
  expect(TRAFFIC_RULES.filter((rule) => !cited.includes(rule))).toEqual([]);
});
