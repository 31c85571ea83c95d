import { keyChart, responseChart, waitChart } from '../../../machines/index.js';
import { setUp } from '../../harness.js';

const CHARTS = { key: keyChart, wait: waitChart, response: responseChart };

/** A built-in chart with fields added to its states. A field's `on` is merged, and `undefined` removes a state or an event. */
export function edit(kind, changes, rest = {}) {
  const defined = (object) =>
    Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));
  const states = { ...CHARTS[kind].states };
  for (const [name, change] of Object.entries(changes)) {
    states[name] = change && {
      ...states[name],
      ...change,
      on: defined({ ...states[name]?.on, ...change.on }),
    };
  }
  return { ...CHARTS[kind], states: defined(states), ...rest };
}

export const setUpWith = (kind, changes, rest = {}) =>
  setUp({ machines: { [kind]: edit(kind, changes, rest) } });

export const MUTING = {
  active: { on: { mute: 'muted' } },
  muted: {
    tags: ['admits'],
    on: { unmute: 'active', leave: { guard: 'isEmpty', target: 'idle' }, done: 'draining' },
  },
};
