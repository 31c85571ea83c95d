import { describe, expect, it } from 'vitest';
import { createActor } from 'xstate';
import { keyMachine, registryMachine, responseMachine, waitMachine } from '../../machines/index.js';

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
