import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createActor, createMachine, SimulatedClock } from 'xstate';
import { NAMED_CHARTS } from '../../src/cli/built-in-charts.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { ACTIONS, arbitraryChart, EVENTS, GUARDS } from './arbitrary-chart.js';

const script = fc.record({
  steps: fc.array(fc.oneof(fc.constantFrom(...EVENTS), fc.constantFrom(5, 1000, 60_000)), {
    maxLength: 30,
    size: 'max',
  }),
  answers: fc.array(fc.boolean(), { maxLength: 60, size: 'max' }),
});

/** All that a machine can be seen to do: its guards' questions, its actions, and its state after each step. */
function trace(machine, { steps, answers }) {
  const seen = [];
  const left = [...answers];
  const each = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));
  const provided = machine.provide({
    actions: each(ACTIONS, (name) => () => seen.push(name)),
    guards: each(GUARDS, (name) => () => (seen.push(`${name}?`), left.pop() ?? false)),
    delays: { grace: 700 },
  });
  const clock = new SimulatedClock();
  const actor = createActor(provided, { clock }).start();
  for (const step of [0, ...steps]) {
    if (typeof step === 'number') clock.increment(step);
    else actor.send({ type: step });
    const { value, tags, status } = actor.getSnapshot();
    seen.push({ value, tags: [...tags], status });
    if (status !== 'active') break;
  }
  return seen;
}

const keepsBehaviour = (damage) =>
  fc.property(arbitraryChart, script, (chart, run) => {
    const returned = machineFromDiagram(damage(diagramFromMachine(chart)));
    expect(trace(returned, run)).toEqual(trace(createMachine(chart), run));
  });

describe('chart to diagram to chart', () => {
  it('keeps behaviour', () => {
    const property = keepsBehaviour((text) => text);
    fc.assert(property, { numRuns: 1500 });
  });

  it.each([
    ['the local mark', / \(local\)/g],
    ['exit actions', /^.* : exit \/ .*\n(?<!-->.*\n)/gm],
    ['a delay of 1500ms', /(?<=after 15)00/g],
  ])('is a property that notices the loss of %s', (_name, lost) => {
    const property = keepsBehaviour((text) => text.replace(lost, ''));
    const { errorInstance } = fc.check(property, { numRuns: 5000, seed: 1, endOnFailure: true });
    expect(errorInstance?.name).toBe('AssertionError');
  });

  it.each([...NAMED_CHARTS])('gives the same text again for the %s chart', (_name, chart) => {
    const text = diagramFromMachine(chart);
    expect(diagramFromMachine(machineFromDiagram(text)).split('\n').sort()).toEqual(text.split('\n').sort());
  });
});

describe('diagramFromMachine', () => {
  const withState = (a, rest = {}) => ({ initial: 'a', states: { a, b: {} }, ...rest });

  it.each([
    [withState({ entry: () => {} }), 'state "a": each action must be a name'],
    [withState({ on: { go: { guard: { type: 'is', params: 1 } } } }), 'each guard must be a name'],
    [withState({ on: { 'two words': 'b' } }), 'the event name "two words"'],
    [withState({ on: { always: 'b' } }), '"always" is a reserved word'],
    [withState({ after: { 0.5: 'b' } }), 'the delay name "0.5"'],
    [withState({ invoke: { src: 'x' } }), 'no place for "invoke"'],
    [withState({ type: 'parallel', states: { c: {} } }), 'no parallel states'],
    [withState({ initial: 'c', states: { c: {}, h: { type: 'history' } } }), 'state "a.h"'],
    [withState({ initial: 'b', states: { b: {} } }), 'another state has its name'],
    [withState({ initial: { target: 'c', actions: 'x' }, states: { c: {} } }), 'the actions of "initial"'],
    [withState({ type: 'final', on: { go: 'b' } }), 'a final state cannot have transitions'],
    [withState({ onDone: 'b' }), '"onDone" needs a final state'],
    [withState({ on: { go: { target: ['a', 'b'] } } }), 'one named state'],
    [withState({ on: { go: 'nowhere' } }), 'nowhere'],
    [withState({}, { context: { count: 0 } }), 'its top level: a diagram has no place for "context"'],
    [withState({}, { on: { go: '.b' } }), 'no place for "on"'],
    [{ initial: 'note', states: { note: {} } }, '"note" is a reserved word'],
    ['key', 'must be an XState machine or config with states, but received "key"'],
  ])('refuses what a diagram would lose: %#', (chart, message) => {
    expect(() => diagramFromMachine(chart)).toThrow(
      expect.objectContaining({ name: 'QuickListenerTypeError', message: expect.stringContaining(message) }),
    );
  });

  it('leaves the name out of the mark when the id is not a word', () => {
    expect(diagramFromMachine(withState({}))).toContain('%% quick-listener format 1\n');
  });
});
