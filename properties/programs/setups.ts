// The options of `createBus` as plain data, so that a failure can print the bus that it happened on.
import fc, { type Arbitrary } from 'fast-check';
import * as recipes from '../../src/recipes/index.js';
import type { Setup, Tell } from '../harness/on-charts.js';
import type { SchemaNames } from './samples.js';
import { anyCountingChart, configOf, OWN_EVENT, type TrafficChart } from './traffic-charts.js';

/** A recipe's name and arguments, or a generated chart. */
type ChartPlan = readonly [recipe: string, ...parameters: unknown[]] | TrafficChart;

export interface SetupPlan {
  policies: Record<string, ChartPlan[]>;
  schemas?: SchemaNames;
  /** The keys' own chart, which comes after the policies. */
  key?: ChartPlan;
}

export const RECIPE_PLANS: ChartPlan[] = [
  ['circuitBreaker', { failures: 2, cooldown: 10, probeTimeout: 20 }],
  ['bulkhead', 1],
  ['bulkhead', 2],
  ['rateLimit', { count: 2, per: 10 }],
  ['throttle', 10],
  ['throttle', 10, { trailing: true }],
  ['debounce', 10],
  ['debounce', 10, { maxWait: 15 }],
  ['holdUntil', OWN_EVENT],
  ['finishAfter', 3],
];

const RETRY: ChartPlan = ['retry', { attempts: 3, delay: 5 }];

const sometimes = <Value>(arbitrary: Arbitrary<Value>, oneIn: number): Arbitrary<Value | undefined> =>
  fc.oneof({ weight: oneIn - 1, arbitrary: fc.constant(undefined) }, arbitrary);

const anyChart = fc.oneof({ weight: 2, arbitrary: fc.constantFrom(...RECIPE_PLANS) }, anyCountingChart);

const anyList = fc
  .tuple(sometimes(fc.constant(RETRY), 3), fc.array(anyChart, { minLength: 1, maxLength: 3 }))
  .map(([retry, others]) => (retry ? [retry, ...others] : others));

const schema = fc.constantFrom('even' as const, 'shifting' as const);
const schemaPair = fc.oneof(
  fc.record({ data: schema }),
  fc.record({ data: sometimes(schema, 2), response: schema }),
);

/** The second pattern also matches "a", where it must have no say. */
export const anySetupPlan: Arbitrary<SetupPlan> = fc
  .record({
    policies: fc.record({ 'a.**': anyList, '*': fc.oneof(anyList, fc.constant([])) }),
    schemas: sometimes(fc.record({ a: schemaPair, b: schemaPair }), 3),
    key: sometimes(anyChart, 4),
  })
  // This drops what is undefined.
  .map((plan) => JSON.parse(JSON.stringify(plan)) as SetupPlan);

export const setupOf =
  ({ policies, schemas, key }: SetupPlan) =>
  (tell: Tell): Setup => {
    const chartOf = (plan: ChartPlan, id: string): object => {
      if ('states' in plan) return configOf(plan, tell, id);
      const [name, ...parameters] = plan;
      return Reflect.apply(Reflect.get(recipes, name), undefined, parameters) as object;
    };
    const lists = Object.entries(policies).map(([pattern, list]) => [
      pattern,
      list.map((plan, place) => chartOf(plan, `generated${place}`)),
    ]);
    const machines = key ? { key: chartOf(key, 'key') as never } : {};
    return { policies: Object.fromEntries(lists) as never, schemas, machines };
  };

/** What a program needs in order to reach all of a setup. `bus.send` refuses an event that no chart of the key names. */
export const ADDITIONS = { events: [{ type: OWN_EVENT }], delays: [5], hasPolicies: true };
