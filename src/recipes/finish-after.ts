import type { Chart } from '../bus/api/bus.js';
import { readCount } from './arguments.js';
import { counter, ifHeard, keyChartOf } from './key-states.js';

const stateAfter = (delivered: number): string => `delivered${delivered}`;

/**
 * A key chart that delivers `count` broadcasts, from 1 to 1,000, and is done when their callbacks have finished.
 * @example createBus({ machinesFor: { 'reply.*': { key: finishAfter(1) } } });
 */
export function finishAfter(count: number): Chart {
  const last = readCount('finishAfter(): the count', count, 1000);
  // Draining at once would close the very requests that it has just delivered.
  const drain = { guard: 'isSettled', target: 'draining' };
  return keyChartOf(
    { name: 'finishAfter', expect: [`at most ${last} running`], changes: ['lifecycle@finishing'] },
    {
      counting: {
        tags: ['delivers'],
        ...counter(last, stateAfter, (delivered) => ({
          'bus.broadcast': ifHeard(delivered + 1 < last ? stateAfter(delivered + 1) : '#key.finishing'),
        })),
      },
      finishing: { on: { 'bus.success': drain, 'bus.failure': drain } },
    },
  );
}
