import { keyChart, responseChart, waitChart } from '../../machines/index.js';

const { idle, active } = keyChart.states;

export const keyWith = (states) => ({ ...keyChart, states: { ...keyChart.states, ...states } });

export const activeWith = (on, rest = {}) =>
  keyWith({ active: { ...active, on: { ...active.on, ...on }, ...rest } });

const withPending =
  (chart) =>
  (on, rest = {}, states = {}) => ({
    ...chart,
    states: {
      ...chart.states,
      pending: { ...chart.states.pending, on: { ...chart.states.pending.on, ...on }, ...rest },
      ...states,
    },
  });

export const waitWith = withPending(waitChart);
export const responseWith = withPending(responseChart);

export const expiring = keyWith({ idle: { ...idle, after: { 30_000: 'done' } } });

export const mutable = (unmute, on = {}) =>
  keyWith({
    active: { ...active, on: { ...active.on, mute: 'muted' } },
    muted: { tags: ['admits'], on: { unmute, done: 'draining', ...on } },
  });

export const muted = mutable('active', { leave: active.on.leave });

export const stuck = keyWith({ draining: { tags: ['drains'] } });
