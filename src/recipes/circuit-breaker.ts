import { createMachine } from 'xstate';
import { keyImplementations, type Step } from '../../machines/key.js';
import type { Chart } from '../bus/api/bus.js';
import { predicate } from '../bus/api/options.js';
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
  /** Only the errors for which it is true count as failures. Default: all. */
  isFailure?: ((error: unknown) => boolean) | undefined;
}

const stateAfter = (failures: number): string => (failures === 0 ? 'healthy' : `failed${failures}`);

/**
 * A policy that refuses broadcasts for `cooldown` ms once `failures` in a row have failed. It then lets one
 * through, whose outcome closes or reopens it. Its state is `closed`, `open` or `halfOpen`.
 * @example createBus({ policies: { 'payment.*': [circuitBreaker({ failures: 5, cooldown: 30_000 })] } });
 */
export function circuitBreaker(options: CircuitBreakerOptions): Chart {
  checkNames('circuitBreaker', options, ['failures', 'cooldown', 'probeTimeout'], { isFailure: predicate });
  const failures = readCount('circuitBreaker(): failures', options.failures, 1000);
  const cooldown = readDelay('circuitBreaker(): cooldown', options.cooldown);
  // Not the cooldown: a service that is slower than that could never close the breaker.
  const { probeTimeout: patience = 60_000 } = options;
  const probeTimeout = readDelay('circuitBreaker(): probeTimeout', patience);

  const { isFailure } = options;
  const ifFailed = (target: string): object => (isFailure ? { guard: 'isFailure', target } : ifHeard(target));

  const chart = keyChartOf(
    { name: 'circuitBreaker', expect: ['recovers'] },
    {
      closed: {
        tags: ['delivers'],
        ...counter(failures, stateAfter, (count) => ({
          'bus.failure': ifFailed(count + 1 < failures ? stateAfter(count + 1) : '#key.open'),
          ...(count > 0 && { 'bus.success': ifHeard(stateAfter(0)) }),
        })),
      },
      open: { after: { [cooldown]: 'halfOpen' } },
      halfOpen: {
        initial: 'ready',
        states: {
          ready: { tags: ['delivers'], on: { 'bus.broadcast': ifHeard('probing') } },
          probing: {
            on: {
              // A probe that reached nobody, or whose caller went away, has shown nothing, so the next call probes.
              'bus.success': [ifHeard('#key.closed'), { guard: 'isLate' }, { target: 'ready' }],
              // An error that does not count shows that the service is answering.
              'bus.failure': isFailure
                ? [ifFailed('#key.open'), ifHeard('#key.closed')]
                : ifHeard('#key.open'),
            },
            after: { [probeTimeout]: '#key.open' },
          },
        },
      },
    },
  );
  if (!isFailure) return chart;
  return createMachine(chart as never, { guards: { isFailure: guardOf(isFailure) } } as never);
}

type FailureStep = Step & { context: { report?: (error: unknown) => void }; event: { error?: unknown } };

/** A predicate that throws, as on an error of a shape that it did not foresee, must not keep the breaker from opening. */
function guardOf(isFailure: (error: unknown) => boolean): (step: FailureStep) => boolean {
  return (step) => {
    try {
      return keyImplementations.guards.isHeard(step) && isFailure(step.event.error);
    } catch (error) {
      step.context.report?.(error);
      return true;
    }
  };
}
