import type { Backlog, Checks, Target } from '../programs/calls.js';
import { PREDICATES, show } from '../programs/samples.js';
import type { Event, Member, World } from './world.js';

/** The value that a receiver gets for some data, or nothing if `where` filters it or removes the receiver. Throws if a check does. */
export function check(
  world: World,
  { type, guard, where, on, other, matching }: Checks & Target,
  data: unknown,
): { value: unknown } | undefined {
  const hasType = !type || typeof data === 'number';
  const typed = hasType && type === 'doubling' ? (data as number) * 2 : data;
  const passes = hasType && (!guard || PREDICATES[guard](typed));
  const value = passes ? typed : null;
  world.cite(passes ? 'payload-untouched' : 'type-mismatch-gives-null');
  if (!where) return { value };
  world.trace.told(`where gets ${show(value)}`);
  if (where !== 'disposes') return PREDICATES[where](value) ? { value } : undefined;
  world.perform({ op: 'dispose', on, other, matching });
  return undefined;
}

/** What becomes of one more event for a backlog of this size. */
export function admit(
  world: World,
  { lives }: Member,
  { keys }: Event,
  options: Backlog,
  size: number,
): 'fits' | NonNullable<Backlog['overflow']> {
  const { maxBacklog = world.limits.maxBacklog, overflow = 'error' } = options;
  if (size < maxBacklog) return 'fits';
  world.cite('bounded-backlog');
  if (overflow === 'error') return overflow;
  world.dropped++;
  for (const life of lives) if (keys?.includes(life.key) ?? true) life.dropped++;
  return size === 0 ? 'drop-newest' : overflow;
}
