import type { VNode } from 'preact';
import type { Actor } from '../../inspect/history.js';

// `open` has no colour of its own, since it is good for a registry and bad for a circuit breaker.
const TONES = new Map(
  Object.entries({
    green: ['active', 'resolved', 'answered', 'connected', 'closed.healthy'],
    slate: ['idle'],
    blue: ['pending'],
    amber: ['draining', 'closing'],
    red: ['failed', 'timedOut', 'crashed'],
    grey: ['done', 'closed', 'aborted'],
  }).flatMap(([tone, states]) => states.map((state) => [state, tone] as const)),
);
const SPARE_TONES = ['violet', 'cyan', 'pink'];

/** The class that colours a state. A user's own state gets a spare colour, always the same. */
export function toneOf(state: string): string {
  const sum = state.split('').reduce((total, letter) => total + letter.charCodeAt(0), 0);
  return `tone-${TONES.get(state) ?? SPARE_TONES[sum % SPARE_TONES.length]}`;
}

export const stateOf = (actor: Actor): string => actor.steps.at(-1)?.state ?? 'not kept';

export const lastChangeOf = (actor: Actor): number => actor.steps.at(-1)?.at ?? actor.startedAt;

/** Names the innermost states only, since a whole path seldom fits. */
export function StateBadge({ state }: { state: string }): VNode {
  return (
    <span class={`badge ${toneOf(state)}`} title={state}>
      {state.replace(/[^\s.]+\./g, '')}
    </span>
  );
}
