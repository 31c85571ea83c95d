import { keyChart } from '../../machines/key.js';
import type { Chart } from '../bus/api/bus.js';

interface State {
  readonly tags?: readonly string[];
  readonly on?: object;
  readonly after?: object;
  readonly initial?: string;
  readonly states?: object;
}

/** What a recipe says of itself: the policy's name, and what `check` holds the chart and its edits to. */
export interface Purpose {
  readonly name: string;
  readonly expect: readonly string[];
  /** The rules of the bus that it departs from on purpose. */
  readonly changes?: readonly string[];
}

/** The expectation of a rate, unless the span is 0, for which any rate holds. */
export const atMost = (count: number, span: number): string[] =>
  span > 0 ? [`at most ${count} per ${span}ms`] : [];

/**
 * A key chart that begins in the first of `states`. Members come and go in each of them with no effect on it, and
 * each can be finished, or evicted while it has no member. `lastTags` are what the key has as it drains.
 */
export function keyChartOf(
  meta: Purpose,
  states: Record<string, State>,
  lastTags: readonly string[] = [],
): Chart {
  const living = Object.entries(states).map(([name, state]): [string, State] => [
    name,
    {
      ...state,
      tags: ['admits', 'evictable', ...(state.tags ?? [])],
      on: { ...state.on, done: 'draining', evict: 'done' },
    },
  ]);
  const { draining, done } = keyChart.states;
  const chart = {
    id: keyChart.id,
    meta,
    initial: living[0]?.[0],
    states: {
      ...Object.fromEntries(living),
      draining: { ...draining, tags: [...draining.tags, ...lastTags] },
      done,
    },
  };
  return chart;
}

/** An arrow that is taken only for a broadcast that some member of the key took. */
export const ifHeard = (target: string): object => ({ guard: 'isHeard', target });

/** The inner states by which a chart counts from 0 to below `length`. */
export function counter(
  length: number,
  name: (count: number) => string,
  on: (count: number) => object,
): State {
  const states = Array.from({ length }, (_, count) => [name(count), { on: on(count) }]);
  return { initial: name(0), states: Object.fromEntries(states) as object };
}
