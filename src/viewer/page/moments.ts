import type { Actor, History } from '../../inspect/history.js';

/** Each kept time at which something happened, in order. */
export function momentsOf({ actors, entries, listeners }: History): Float64Array {
  const times = entries.map(({ at }) => at);
  for (const { steps } of actors.values()) for (const { at } of steps) times.push(at);
  for (const { addedAt, removedAt } of listeners.values()) times.push(addedAt, removedAt ?? addedAt);
  return Float64Array.from(times)
    .sort()
    .filter((at, place, all) => at !== all[place - 1]);
}

/** An actor as it was at a moment, or nothing if it had not begun. It has no step if those of then were not kept. */
export function asOf(actor: Actor, moment: number): Actor | undefined {
  const steps = actor.steps.filter(({ at }) => at <= moment);
  const later = actor.steps.length - steps.length;
  if (later === 0) return actor;
  if (steps.length === 0 && (actor.stepCount === later || actor.startedAt > moment)) return undefined;
  return { ...actor, steps, stepCount: actor.stepCount - later, isEnded: false };
}
