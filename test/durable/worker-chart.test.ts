import { describe, expect, it } from 'vitest';
import { createActor } from 'xstate';
import { workerMachine } from '../../machines/index.js';
import { graphProblems } from '../../properties/chart-graph.js';

describe('workers-are-actors', () => {
  it('can reach each state of the chart, and end from each', () => {
    expect(graphProblems(workerMachine)).toEqual([]);
  });

  it('asks its work for each thing in turn, and pulls no more once it drains', () => {
    const calls = [];
    const work = new Proxy({}, { get: (_target, name) => () => calls.push(name) });
    const snapshot = workerMachine.resolveState({ value: 'starting', context: { work } });
    const actor = createActor(workerMachine, { snapshot }).start();
    const events = ['ready', 'interrupt', 'resume', 'drain', 'resume', 'idle', 'flushed'];
    const pulls = events.map((type) => (actor.send({ type }), actor.getSnapshot().hasTag('pulls')));
    expect(calls.join(' ')).toBe('pull checkServer pull stopTaking handBack');
    expect(pulls).toEqual([true, false, true, false, false, false, false]);
    expect(actor.getSnapshot().status).toBe('done');
  });
});
