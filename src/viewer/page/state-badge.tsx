import { createContext, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { Actor } from '../../inspect/history.js';
import type { Outline, Step } from '../../inspect/protocol.js';
import { lookOf, shortState, stateOf } from './state-look.js';

/** The shown bus's charts, whose tags give the states their colours. */
export const Outlines = createContext<ReadonlyMap<number, Outline> | undefined>(undefined);

/** An actor's state now, or at an earlier step. */
export function StateBadge({ actor, step }: { actor: Actor; step?: Step }): VNode {
  const { tone, meaning } = lookOf(actor, useContext(Outlines), step);
  if (actor.outline < 0)
    return <small title="Nothing on this bus listens to it by name, so it has no state.">–</small>;
  const state = step?.state ?? stateOf(actor);
  return (
    <span class={`badge tone-${tone}`} title={meaning ? `${state}: ${meaning}` : state}>
      {step ? state.replace(/[^\s.]+\./g, '') : shortState(state, actor)}
    </span>
  );
}
