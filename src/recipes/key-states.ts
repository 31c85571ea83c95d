import { keyChart } from '../../machines/key.js';
import type { Chart } from '../bus/api/bus.js';

interface State {
  readonly tags?: readonly string[];
  readonly on?: object;
  readonly after?: object;
  readonly initial?: string;
  readonly states?: object;
}

/**
 * A key chart that begins in the first of `states`. Members come and go in each of them with no effect on it, and
 * each can be finished, or evicted while it has no member. `lastTags` are what the key has as it drains.
 */
export function keyChartOf(states: Record<string, State>, lastTags: readonly string[] = []): Chart {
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
