import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isLongRun, replayable, seed } from './effort.js';
import { agreesAtRandom } from './harness/agreement.js';
import { onSetup } from './harness/on-charts.js';
import { ADDITIONS, anySetupPlan, setupOf } from './programs/setups.js';
import { POLICY_RULES } from './rules.js';

it('agrees with the model, and keeps the guarantees, under generated lists of policies and schemas', async () => {
  const plans = fc.sample(fc.noBias(anySetupPlan), { seed, numRuns: isLongRun ? 400 : 20 });
  const applied = new Set();
  for (const [index, plan] of plans.entries()) {
    const options = { seed: seed + index, runs: isLongRun ? 8 : 3, ...ADDITIONS };
    const check = agreesAtRandom(onSetup(setupOf(plan)), options, ({ model }) => {
      for (const rule of model.applied) applied.add(rule);
    }).catch((error) => {
      error.message += `\nThe bus: ${JSON.stringify(plan)}`;
      throw error;
    });
    await replayable('random-on-policies', check);
  }
  const rules = [...POLICY_RULES, 'flush', 'schemas-guard-the-door', 'no-work-for-nobody', 'resend'];
  expect(rules.filter((rule) => !applied.has(rule))).toEqual([]);
});
