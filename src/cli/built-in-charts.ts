import { keyChart, linkChart, registryChart, responseChart, waitChart } from '../../machines/index.js';
import type { Chart } from '../bus/api/bus.js';

/** The charts that `diagram` prints, by name. */
export const BUILT_IN_CHARTS: ReadonlyMap<string, Chart> = new Map(
  [keyChart, waitChart, responseChart, registryChart, linkChart].map((chart) => [chart.id, chart]),
);
