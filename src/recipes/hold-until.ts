import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { keyChartOf } from './key-states.js';

/** A wildcard, or an event that `bus.send` refuses. */
const NOT_YOUR_OWN = /^(join|leave|done|drained|evict|(bus|xstate)\..*|.*\*.*|)$/s;

/**
 * A key chart that holds broadcasts, in order, until `bus.send(key, event)`. The key exists from its first listener.
 * @example createBus({ machinesFor: { analytics: { key: holdUntil('consent') } } });
 */
export function holdUntil(event: string): Chart {
  if (typeof event !== 'string' || NOT_YOUR_OWN.test(event)) {
    throw badInput(
      'holdUntil(): the event',
      'a name of your own that the bus does not use, like "ready"',
      event,
    );
  }
  return keyChartOf({
    holding: { tags: ['holds'], on: { [event]: 'released' } },
    released: { tags: ['delivers'] },
  });
}
