import {
  keyChart,
  linkChart,
  registryChart,
  responseChart,
  waitChart,
  workerChart,
} from '../../machines/index.js';
import type { Chart } from '../bus/api/bus.js';
import * as recipes from '../recipes/index.js';

/** The charts that a bus runs unless told otherwise, by name. */
export const BUILT_IN_CHARTS: ReadonlyMap<string, Chart> = new Map(
  [keyChart, waitChart, responseChart, registryChart, linkChart, workerChart].map((chart) => [
    chart.id,
    chart,
  ]),
);

/** One chart of each recipe, small enough to read and edit. */
export const RECIPE_CHARTS: ReadonlyMap<string, Chart> = new Map([
  ['circuit-breaker', recipes.circuitBreaker({ failures: 3, cooldown: 30_000 })],
  ['throttle', recipes.throttle(1000)],
  ['debounce', recipes.debounce(300)],
  ['rate-limit', recipes.rateLimit({ count: 5, per: 1000 })],
  ['bulkhead', recipes.bulkhead(4)],
  ['hold-until', recipes.holdUntil('ready')],
  ['finish-after', recipes.finishAfter(3)],
  ['expire-idle', recipes.expireIdle(30_000)],
  ['retry', recipes.retry({ attempts: 3, delay: 100 })],
]);

/** The charts that `diagram` prints. */
export const NAMED_CHARTS: ReadonlyMap<string, Chart> = new Map([...BUILT_IN_CHARTS, ...RECIPE_CHARTS]);

/** A recipe can also be given by the name of its export. */
export const chartNamed = (name: string): Chart | undefined =>
  NAMED_CHARTS.get(name.replace(/(?<=[a-z])[A-Z]/, (letter) => `-${letter.toLowerCase()}`));
