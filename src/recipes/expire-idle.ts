import { keyChart } from '../../machines/key.js';
import type { Chart } from '../bus/api/bus.js';
import { readDelay } from './arguments.js';

/**
 * A key chart that ends a key once it has had no member for `milliseconds`.
 * @example createBus({ machines: { key: expireIdle(30_000) } });
 */
export function expireIdle(milliseconds: number): Chart {
  const grace = readDelay('expireIdle(): the time', milliseconds);
  const { states } = keyChart;
  const meta = { name: 'expireIdle', expect: ['all arrive', 'recovers'], changes: ['lifecycle@idle'] };
  const chart = {
    ...keyChart,
    meta,
    states: { ...states, idle: { ...states.idle, after: { [grace]: 'done' } } },
  };
  return chart;
}
