import type { Chart } from '../bus/api/bus.js';
import { flag } from '../bus/api/check-options.js';
import { checkNames, readDelay } from './arguments.js';
import { atMost, keyChartOf } from './key-states.js';

/**
 * The options of `throttle`.
 * @example { trailing: true }
 */
export interface ThrottleOptions {
  /** Keeps the last broadcast of a window, and delivers it when the window ends or at `done()`. */
  trailing?: boolean | undefined;
}

/**
 * A policy that delivers a broadcast at once, and refuses the others for `milliseconds`.
 * @example createBus({ policies: { progress: [throttle(100, { trailing: true })] } });
 */
export function throttle(milliseconds: number, options: ThrottleOptions = {}): Chart {
  const pause = readDelay('throttle(): the time', milliseconds);
  checkNames('throttle', options, [], { trailing: flag });
  const { trailing } = options;
  const expect = [
    ...atMost(1, pause),
    ...(trailing ? ['last arrives', 'last arrives after done'] : []),
    'recovers',
  ];
  return keyChartOf(
    { name: 'throttle', expect },
    {
      ready: { tags: ['delivers'], on: { 'bus.broadcast': 'cooling' } },
      cooling: { tags: trailing ? ['holdsLatest'] : [], after: { [pause]: 'ready' } },
    },
    trailing ? ['delivers'] : [],
  );
}
