import type { Chart } from '../bus/api/bus.js';
import { checkNames, readCount, readDelay } from './arguments.js';
import { atMost, keyChartOf } from './key-states.js';

/**
 * The options of `rateLimit`.
 * @example { count: 5, per: 1000 }
 */
export interface RateLimitOptions {
  /** The most broadcasts to deliver in any span of `per`. */
  count: number;
  /** The length of that span, in milliseconds. */
  per: number;
}

/**
 * A policy that delivers at most `count` broadcasts in any `per` milliseconds. The others wait in order.
 * @example createBus({ policies: { 'email.send': [rateLimit({ count: 5, per: 1000 })] } });
 */
export function rateLimit(options: RateLimitOptions): Chart {
  checkNames('rateLimit', options, ['count', 'per']);
  const count = readCount('rateLimit(): count', options.count);
  const per = readDelay('rateLimit(): per', options.per);
  const recent = `delivered in ${per > 0 && per % 1000 === 0 ? `${per / 1000}s` : `${per}ms`}`;
  return keyChartOf(
    { name: 'rateLimit', expect: [...atMost(count, per), 'all arrive', 'recovers'] },
    {
      ready: {
        tags: ['delivers'],
        on: { 'bus.broadcast': { guard: `${recent} >= ${count}`, target: 'limited' } },
      },
      limited: { tags: ['holds'], on: { 'bus.expire': { guard: `${recent} < ${count}`, target: 'ready' } } },
    },
  );
}
