import { setUp } from '../../harness.js';
import { edit } from './edited-charts.js';

/**
 * A bus whose keys leave `active` for `stopped` at the event `stop`, and return at `go`. `stopped` has the added
 * `tags`. `traffic` lists the events that the chart gets, and `active` adds transitions to that state.
 */
export function setUpGate({ tags = [], active = {}, ...options } = {}) {
  const traffic = [];
  const watch = { 'bus.*': { actions: ({ event }) => void traffic.push(event) } };
  const key = edit('key', {
    idle: { on: watch },
    active: { on: { ...watch, stop: 'stopped', ...active } },
    stopped: { tags: ['admits', ...tags], on: { ...watch, go: 'active', done: 'draining' } },
  });
  /** The events so far, each as its verdict or its outcome. */
  const seen = () => traffic.map(({ type, verdict }) => verdict ?? type.slice('bus.'.length));
  return { ...setUp({ machines: { key }, ...options }), traffic, seen };
}
