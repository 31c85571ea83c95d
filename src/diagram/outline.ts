import type { Label } from './label.js';

/** The most states with states inside. It bounds the depth, through which XState recurses. */
export const MOST_BLOCKS = 100;

/** A state as a diagram holds it. Reading and printing both pass through this form. */
export interface Outline {
  readonly name: string;
  /** The chart itself has none. */
  parent: Outline | undefined;
  readonly children: Outline[];
  initial: Outline | undefined;
  isFinal: boolean;
  readonly tags: string[];
  readonly entry: string[];
  readonly exit: string[];
  /** In the order in which they are tried. */
  readonly transitions: Transition[];
}

export interface Transition extends Label {
  readonly target: Outline | undefined;
}

export function createOutline(name: string, parent?: Outline): Outline {
  const lists = { children: [], tags: [], entry: [], exit: [], transitions: [] };
  return { name, parent, initial: undefined, isFinal: false, ...lists };
}

/** Whether `state` is `outer` or lies inside it. */
export function isWithin(state: Outline | undefined, outer: Outline): boolean {
  return state !== undefined && (state === outer || isWithin(state.parent, outer));
}

/** The names from the chart's own down to the state's. */
export function pathOf(state: Outline): string[] {
  return [...(state.parent ? pathOf(state.parent) : []), state.name];
}
