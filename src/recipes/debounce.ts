import type { Chart } from '../bus/api/bus.js';
import { readDelay } from './arguments.js';
import { keyChartOf } from './key-states.js';

/**
 * A key chart that delivers the latest broadcast once `milliseconds` have passed without another, or at `done()`.
 * @example createBus({ machinesFor: { search: { key: debounce(300) } } });
 */
export function debounce(milliseconds: number): Chart {
  const pause = readDelay('debounce(): the time', milliseconds);
  return keyChartOf(
    {
      quiet: { tags: ['holdsLatest'], on: { 'bus.broadcast': 'waiting' } },
      waiting: {
        tags: ['holdsLatest'],
        on: { 'bus.broadcast': { target: 'waiting', reenter: true } },
        after: { [pause]: [{ guard: 'isHolding', target: 'releasing' }, { target: 'quiet' }] },
      },
      releasing: {
        tags: ['delivers'],
        // A held request can leave before its turn, and the next broadcast must not pass in its place.
        on: { 'bus.broadcast': 'quiet', leave: [{ guard: 'isHolding' }, { target: 'quiet' }] },
      },
    },
    ['delivers'],
  );
}
