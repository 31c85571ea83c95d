import type { Chart } from '../bus/api/bus.js';
import { readDelay } from './arguments.js';
import { keyChartOf } from './key-states.js';

/**
 * A key chart that delivers a broadcast at once, and refuses the others for `milliseconds`.
 * @example createBus({ machinesFor: { scroll: { key: throttle(100) } } });
 */
export function throttle(milliseconds: number): Chart {
  const pause = readDelay('throttle(): the time', milliseconds);
  return keyChartOf({
    ready: { tags: ['delivers'], on: { 'bus.broadcast': 'cooling' } },
    cooling: { after: { [pause]: 'ready' } },
  });
}
