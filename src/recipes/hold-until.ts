import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { keyChartOf } from './key-states.js';

/** A wildcard, or an event that `bus.send` refuses. */
const NOT_YOUR_OWN = /^(join|leave|done|drained|evict|(bus|xstate)\..*|.*\*.*|)$/s;

/**
 * A policy that holds broadcasts, in order, until `bus.send(key, event)`.
 * @example createBus({ policies: { analytics: [holdUntil('consent')] } });
 */
export function holdUntil(event: string): Chart {
  if (typeof event !== 'string' || NOT_YOUR_OWN.test(event)) {
    throw badInput(
      'holdUntil(): the event',
      'a name of your own that the bus does not use, like "ready"',
      event,
    );
  }
  return keyChartOf(
    { name: 'holdUntil', expect: [`all arrive after ${event}`] },
    {
      holding: { tags: ['holds'], on: { [event]: 'released' } },
      released: { tags: ['delivers'] },
    },
  );
}
