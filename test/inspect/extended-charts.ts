import { keyChart } from '../../machines/index.js';

const { idle, active } = keyChart.states;

/** A key that can be muted, and that ends after 30 s of idling. */
export const mutedChart = {
  ...keyChart,
  states: {
    ...keyChart.states,
    idle: { ...idle, after: { 30_000: 'done' } },
    active: { ...active, on: { ...active.on, mute: 'muted' } },
    muted: { tags: ['admits'], on: { ...active.on, unmute: 'active' } },
  },
};

/** Nested and parallel states, with transitions that cross levels, have no target, or start at the root. */
export const nestedChart = {
  ...keyChart,
  on: { kill: '.done' },
  states: {
    ...keyChart.states,
    active: {
      tags: ['admits'],
      initial: 'live',
      on: active.on,
      states: {
        live: { tags: ['delivers'], on: { mute: 'muted', ping: { actions() {} }, trip: '#key.broken' } },
        muted: {
          type: 'parallel',
          on: { unmute: 'live' },
          states: {
            timer: { initial: 'short', states: { short: { after: { 5000: 'long' } }, long: {} } },
            alarm: { initial: 'quiet', states: { quiet: { on: { ring: 'loud' } }, loud: {} } },
          },
        },
      },
    },
    broken: { on: { done: 'draining', mend: 'mending' } },
    mending: { always: 'active.muted' },
  },
};
