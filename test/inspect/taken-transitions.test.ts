import { expect, test } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { onTransitions } from '../../src/inspect/recorder/taken-transitions.js';

test("XState's undocumented _transitions are the machine's own transitions, for each microstep", () => {
  const machine = createMachine({
    initial: 'a',
    states: {
      a: { on: { go: [{ guard: () => false, target: 'c' }, { target: 'b' }] } },
      b: { always: 'c' },
      c: {},
    },
  });
  const actor = createActor(machine).start();
  const seen = [];
  const stop = onTransitions(actor, (taker, transitions) => seen.push(taker, ...transitions));
  actor.send({ type: 'go' });
  stop();
  actor.send({ type: 'go' });
  const expected = [actor, machine.states.a.transitions.get('go')[1], actor, machine.states.b.always[0]];
  expect(seen.map((each) => expected.indexOf(each))).toEqual([0, 1, 0, 3]);
});
