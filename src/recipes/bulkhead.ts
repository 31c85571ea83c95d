import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { readCount } from './arguments.js';
import { keyChartOf } from './key-states.js';

/**
 * A policy that lets at most `count` broadcasts run at once. The others wait in order.
 * @example createBus({ policies: { 'payment.*': [bulkhead(4)] } });
 */
export function bulkhead(count: number): Chart;
export function bulkhead(count: number, queueLimit?: unknown): Chart {
  // cockatiel's `bulkhead` takes one, and to ignore it would leave a far longer queue than was asked for.
  if (queueLimit !== undefined)
    throw badInput(
      'bulkhead(): a second argument',
      'left out',
      queueLimit,
      " The bus's maxBacklog bounds the queue.",
    );
  const most = readCount('bulkhead(): the count', count);
  const ifRoom = { guard: `running < ${most}`, target: 'free' };
  return keyChartOf(
    { name: 'bulkhead', expect: [`at most ${most} running`, 'all arrive', 'recovers'] },
    {
      free: { tags: ['delivers'], on: { 'bus.broadcast': { guard: `running >= ${most}`, target: 'full' } } },
      full: { tags: ['holds'], on: { 'bus.success': ifRoom, 'bus.failure': ifRoom } },
    },
  );
}
