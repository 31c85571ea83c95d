import { createMachine, type AnyStateMachine } from 'xstate';
import type { Chart } from '../bus/api/bus.js';
import { isObject } from '../bus/support/values.js';

interface State {
  type?: string;
  tags?: string | string[];
  on?: object;
  states?: Record<string, State>;
}

const tagsOf = (state: State | undefined): string[] => [state?.tags ?? []].flat();

const hasTag = (state: State, tag: string): boolean =>
  tagsOf(state).includes(tag) ||
  Object.values(state.states ?? {}).some((inner) => isObject(inner) && hasTag(inner, tag));

/**
 * `policies` takes a config with no lifecycle. This gives it one, as reading a `chart policy` diagram does, so that it can
 * be run as a key's chart too. Any other chart is given back as it is.
 */
export function withLifecycle(chart: Chart): Chart {
  const { config = chart, implementations } = chart as Partial<AnyStateMachine>;
  const { id, states = {} } = config as State & { id?: string };
  const all = Object.entries(states);
  const hasLifecycle =
    id === 'key' ||
    hasTag(config as State, 'admits') ||
    all.some(([, state]) => state?.on && 'evict' in state.on);
  if (hasLifecycle || !hasTag(config as State, 'delivers') || !all.every(([, state]) => isObject(state)))
    return chart;

  const unused = (name: string): string => (name in states ? unused(`_${name}`) : name);
  const draining = all.find(([, state]) => hasTag(state, 'drains'))?.[0] ?? unused('draining');
  const done = all.find(([, { type }]) => type === 'final')?.[0] ?? unused('done');
  const completed = all.map(([name, state]): [string, State] => {
    if (state.type === 'final') return [name, state];
    if (hasTag(state, 'drains')) return [name, { ...state, on: { drained: done, ...state.on } }];
    const on = { join: {}, done: draining, evict: done, ...state.on };
    return [name, { ...state, tags: ['admits', 'evictable', ...tagsOf(state)], on }];
  });
  const whole = {
    ...config,
    // Its targets may name it by its id, so that cannot be changed to say this.
    meta: { ...(config as { meta?: object }).meta, isPolicy: true },
    states: {
      [draining]: { tags: ['drains'], on: { drained: done } },
      [done]: { type: 'final' },
      ...Object.fromEntries(completed),
    },
  };
  return implementations ? createMachine(whole as never, implementations as never) : whole;
}
