import type { Outline } from '../../../inspect/protocol.js';

const LIFECYCLE_EVENT = /^(done|evict|drained)$/;
const LIFECYCLE_TAG = /^(admits|evictable)$/;
/** What has this for its parent or its source is not drawn. Nothing is removed, since steps name things by their places. */
const NOWHERE = -2;

/** A policy's chart without the arrows, states and tags by which every policy ends, which would hide what it does. */
export function withoutLifecycle({ id, states, transitions }: Outline): Outline {
  const own = transitions.filter(({ label }) => !LIFECYCLE_EVENT.test(label));
  const isLifecycle = (place: number): boolean =>
    /^(draining|done)$/.test(states[place]?.name ?? '') &&
    !own.some(({ from, to }) => from === place || to.includes(place));
  return {
    id,
    states: states.map((state, place) => ({
      ...state,
      parent: state.parent === 0 && !state.isInitial && isLifecycle(place) ? NOWHERE : state.parent,
      tags: state.tags.filter((tag) => !LIFECYCLE_TAG.test(tag)),
    })),
    transitions: transitions.map((transition) =>
      own.includes(transition) ? transition : { ...transition, from: NOWHERE, to: [] },
    ),
  };
}
