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
  return { ...keyChart, states: { ...states, idle: { ...states.idle, after: { [grace]: 'done' } } } };
}
