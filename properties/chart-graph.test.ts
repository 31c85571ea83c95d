import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { keyMachine, linkMachine, registryMachine, responseMachine, waitMachine } from '../machines/index.js';
import { graphProblems } from './chart-graph.js';

describe('charts-end', () => {
  it.each([keyMachine, waitMachine, responseMachine, registryMachine, linkMachine])(
    'holds for the $id chart',
    (machine) => {
      expect(graphProblems(machine)).toEqual([]);
    },
  );
});

describe('the walk of a chart', () => {
  const problemsOf = (states) =>
    graphProblems(createMachine({ initial: 'start', states: { end: { type: 'final' }, ...states } }));

  it('finds a state that only a hidden transition leads to', () => {
    expect(problemsOf({ start: { on: { go: ['end', 'lost'] } }, lost: { on: { go: 'end' } } })).toEqual([
      'state "lost" cannot be reached',
    ]);
  });

  it('finds the shortest way into a loop that cannot end, through guards and delays', () => {
    const states = {
      start: { on: { go: [{ guard: 'isLate', target: 'slow' }, { target: 'end' }] } },
      slow: { after: { 50: 'ping' }, on: { go: 'end' } },
      ping: { on: { go: 'pong' } },
      pong: { on: { go: 'ping' } },
    };
    expect(problemsOf(states)).toEqual([
      'no final state can be reached from state "ping", to which this leads: go [isLate], after 50',
    ]);
  });

  it('finds a way out of a final state', () => {
    expect(problemsOf({ start: { on: { go: 'end' } }, end: { type: 'final', on: { go: 'start' } } })).toEqual(
      ['the final state "end" has a transition out of it'],
    );
  });

  it('follows nested, parallel, history and transient states', () => {
    const region = { initial: 'one', states: { one: { on: { go: 'two' } }, two: { type: 'final' } } };
    const states = {
      start: { always: 'nested' },
      nested: {
        initial: 'one',
        states: { ...region.states, back: { type: 'history' } },
        on: { leave: 'away' },
        onDone: 'both',
      },
      away: { on: { go: 'nested.back' } },
      both: { type: 'parallel', states: { left: region, right: region }, onDone: 'end' },
    };
    expect(problemsOf(states)).toEqual([]);
  });
});
