import type { Actor } from '../../inspect/history.js';
import type { Outline, Step } from '../../inspect/protocol.js';

/** A state's colour, and what the colour means. */
export interface Look {
  tone: string;
  meaning?: string;
}

/** The states of waits, links, workers and the registry. */
const TONES = new Map(
  Object.entries({
    green: ['active', 'resolved', 'answered', 'open', 'working', 'ready'],
    slate: ['idle'],
    amber: ['draining', 'closing', 'flushing', 'deserted', 'retrying', 'interrupted'],
    red: ['failed', 'timedOut', 'crashed'],
    grey: ['done', 'closed', 'aborted', 'not kept'],
  }).flatMap(([tone, states]) => states.map((state) => [state, tone] as const)),
);

export const stateOf = (actor: Actor): string => actor.steps.at(-1)?.state ?? 'not kept';

export const lastChangeOf = (actor: Actor): number => actor.steps.at(-1)?.at ?? actor.startedAt;

/** A whole path seldom fits. A policy goes by its outer state, as in `bus.policies()`, and others by their innermost. */
export const shortState = (state: string, { kind }: Actor): string =>
  kind === 'policy' ? state.replace(/\..*/, '') : state.replace(/[^\s.]+\./g, '');

/** A state of a key or a policy is coloured by what it does with broadcasts, and any other by its name. */
export function lookOf(
  actor: Actor,
  outlines: ReadonlyMap<number, Outline> | undefined,
  step: Step | undefined = actor.steps.at(-1),
): Look {
  const states = outlines?.get(actor.outline)?.states;
  const name = step?.state ?? 'not kept';
  const judgesTraffic =
    /^(key|policy)$/.test(actor.kind) && states?.some(({ tags }) => tags.includes('delivers'));
  if (!judgesTraffic || !step || name === 'crashed')
    return { tone: TONES.get(name.replace(/\..*/, '')) ?? 'blue' };
  const active = [0, ...step.active].flatMap((place) => states?.[place] ?? []);
  const has = (tag: string): boolean => active.some(({ tags }) => tags.includes(tag));
  if (active.some(({ type, parent }) => type === 'final' && parent === 0))
    return { tone: 'grey', meaning: 'finished' };
  if (has('drains')) return { tone: 'blue', meaning: 'finishes what is queued' };
  if (has('delivers')) return { tone: 'green', meaning: 'delivers broadcasts' };
  if (has('holds') || has('holdsLatest')) return { tone: 'amber', meaning: 'holds broadcasts' };
  if (actor.kind === 'key' && name === 'idle') return { tone: 'slate', meaning: 'has no listener' };
  return { tone: 'red', meaning: 'refuses broadcasts' };
}
