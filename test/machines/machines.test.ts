import { describe, expect, it } from 'vitest';
import { createActor } from 'xstate';
import {
  keyMachine,
  linkMachine,
  registryMachine,
  responseMachine,
  waitMachine,
} from '../../machines/index.js';

describe('an exported machine', () => {
  it.each([
    [keyMachine, ['join', 'leave'], 'idle'],
    [waitMachine, ['data'], 'resolved'],
    [waitMachine, ['timeout'], 'timedOut'],
    [responseMachine, ['abort'], 'aborted'],
    [registryMachine, ['spawn', 'shutdown'], 'closed'],
  ])('runs with no bus: %#', (machine, events, value) => {
    const actor = createActor(machine).start();
    for (const type of events) actor.send({ type });
    expect(actor.getSnapshot()).toMatchObject({ value, error: undefined });
  });
});

describe('outside a bus', () => {
  const statesAfter = (machine, events) => {
    const actor = createActor(machine).start();
    return events
      .map((type) => (actor.send({ type }), actor.getSnapshot().value))
      .map((value) => value.draining ?? value)
      .join(' ');
  };

  it('a link has all its peers and is never busy', () => {
    expect(statesAfter(linkMachine, ['connect', 'count', 'disconnect', 'connect', 'drain', 'drained'])).toBe(
      'greeting open interrupted greeting closing closed',
    );
    expect(statesAfter(linkMachine, ['connect', 'timeout', 'drain', 'idle', 'drained'])).toBe(
      'greeting open online flushing closed',
    );
  });

  it('a key holds nothing, runs nothing, and is heard as its event says', () => {
    const { isHolding, isSettled, isHeard } = keyMachine.implementations.guards;
    const step = { context: {}, event: { reached: 0 } };
    expect([isHolding(step), isSettled(step), isHeard(step)]).toEqual([false, true, false]);
    expect(isHeard({ event: { reached: 2 } })).toBe(true);
  });

  it.each([{}, { settlement: {} }])('a response has nothing to send again, given %j', (context) => {
    expect(() => responseMachine.implementations.actions.resend({ context })).not.toThrow();
  });
});

it("has a link's chart ask its work for each thing in turn", () => {
  const calls = [];
  const work = new Proxy({}, { get: (_target, name) => () => calls.push(name) });
  const actor = createActor(linkMachine, {
    snapshot: linkMachine.resolveState({ value: 'connecting', context: { work } }),
  });
  actor.start();
  for (const type of ['connect', 'disconnect', 'connect', 'drain', 'idle']) actor.send({ type });
  expect(calls.join(' ')).toBe(
    'greet armDeadline cancelDeadline losePeers greet armDeadline isBusy cancelDeadline stopTaking drain',
  );
});
