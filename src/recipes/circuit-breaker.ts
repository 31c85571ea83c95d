import type { Chart } from '../bus/api/bus.js';
import { checkNames, readCount, readDelay } from './arguments.js';
import { counter, ifHeard, keyChartOf } from './key-states.js';

/**
 * The options of `circuitBreaker`.
 * @example { failures: 5, cooldown: 30_000 }
 */
export interface CircuitBreakerOptions {
  /** How many failures in a row open it, from 1 to 1,000. */
  failures: number;
  /** How many milliseconds it stays open. */
  cooldown: number;
  /** After how many milliseconds a probe that has not finished counts as failed. Default: 60,000. */
  probeTimeout?: number | undefined;
}

const stateAfter = (failures: number): string => (failures === 0 ? 'healthy' : `failed${failures}`);

/**
 * A key chart that refuses broadcasts for `cooldown` ms once `failures` in a row have failed. It then lets one
 * through, whose outcome closes or reopens it. `bus.state(key)` is `closed`, `open` or `halfOpen`.
 * @example createBus({ machinesFor: { 'payment.*': { key: circuitBreaker({ failures: 5, cooldown: 30_000 }) } } });
 */
export function circuitBreaker(options: CircuitBreakerOptions): Chart {
  checkNames('circuitBreaker', options, ['failures', 'cooldown', 'probeTimeout']);
  const failures = readCount('circuitBreaker(): failures', options.failures, 1000);
  const cooldown = readDelay('circuitBreaker(): cooldown', options.cooldown);
  // Not the cooldown: a service that is slower than that could never close the breaker.
  const { probeTimeout: patience = 60_000 } = options;
  const probeTimeout = readDelay('circuitBreaker(): probeTimeout', patience);

  return keyChartOf({
    closed: {
      tags: ['delivers'],
      ...counter(failures, stateAfter, (count) => ({
        'bus.failure': ifHeard(count + 1 < failures ? stateAfter(count + 1) : '#key.open'),
        ...(count > 0 && { 'bus.success': ifHeard(stateAfter(0)) }),
      })),
    },
    open: { after: { [cooldown]: 'halfOpen' } },
    halfOpen: {
      initial: 'ready',
      states: {
        ready: { tags: ['delivers'], on: { 'bus.broadcast': ifHeard('probing') } },
        probing: {
          on: { 'bus.success': ifHeard('#key.closed'), 'bus.failure': ifHeard('#key.open') },
          after: { [probeTimeout]: '#key.open' },
        },
      },
    },
  });
}
