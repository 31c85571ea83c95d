import type { AnyStateNode } from 'xstate';
import type { Child } from '../bus/port.js';

export const activeNodes = (child: Child): AnyStateNode[] => child.snapshot._nodes ?? [];

/** An actor's innermost state, such as `halfOpen.probing`. Parallel states are joined by `+`. */
export const statePathOf = (child: Child): string =>
  activeNodes(child)
    .filter(({ states }) => Object.keys(states).length === 0)
    .map(({ path }) => path.join('.'))
    .join('+');
