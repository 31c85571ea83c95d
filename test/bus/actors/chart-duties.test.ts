import { describe, expect, it } from 'vitest';
import { and, createMachine, not } from 'xstate';
import { responseChart, waitChart } from '../../../machines/index.js';
import { createBus, QuickListenerTypeError } from '../../../src/index.js';
import { thrownBy } from '../../harness.js';
import { edit } from './edited-charts.js';

function refusalOf(machines) {
  const error = thrownBy(() => createBus({ machines }));
  expect(error).toBeInstanceOf(QuickListenerTypeError);
  return error.message;
}

describe('chart-duties', () => {
  it.each([
    ['key', 'idle', 'join'],
    ['key', 'idle', 'done'],
    ['key', 'idle', 'evict'],
    ['key', 'active', 'done'],
    ['key', 'draining', 'drained'],
    ...Object.keys(waitChart.states.pending.on).map((event) => ['wait', 'pending', event]),
    ...Object.keys(responseChart.states.pending.on).map((event) => ['response', 'pending', event]),
  ])('refuses a %s chart whose state %s does not take %s', (kind, state, event) => {
    const message = refusalOf({ [kind]: edit(kind, { [state]: { on: { [event]: undefined } } }) });
    expect(message).toContain(`The ${kind} chart is refused`);
    expect(message).toContain(`state "${state}" needs a transition on the event "${event}"`);
  });

  it.each([
    [{ active: { tags: ['admits'] } }, 'a state with the tag "delivers"'],
    [{ idle: { tags: [] }, active: { tags: ['delivers'] } }, 'the tag "admits"'],
    [{ done: { type: 'atomic' } }, 'a final state'],
    [
      { active: { on: { mute: 'muted' } }, muted: {} },
      'state "muted" needs a transition on the event "done"',
    ],
    [{ muted: { initial: 'deep', states: { deep: {} } } }, 'state "muted.deep" needs'],
    [{ muted: { type: 'parallel', states: { a: {}, b: {} } } }, 'state "muted" needs'],
    [{ muted: { always: { guard: 'isEmpty', target: 'idle' } } }, 'state "muted" needs'],
    [
      { idle: { tags: ['admits'], on: { join: undefined } } },
      'state "idle" needs a transition on the event "join"',
    ],
    [{ cold: { tags: ['admits', 'evictable'] } }, 'state "cold" needs a transition on the event "join"'],
    [{ active: { on: { mute: 'mutd' } } }, 'mutd'],
    [{ active: { entry: 'log' } }, 'the action "log" of state "active" has no implementation'],
    [{ active: { exit: { type: 'toString' } } }, 'the action "toString"'],
    [{ active: { on: { ping: { actions: 'resolve' } } } }, 'the action "resolve"'],
    [{ active: { always: { guard: 'isFull', target: 'draining' } } }, 'the guard "isFull"'],
    [{ idle: { after: { grace: 'done' } } }, 'the delay "grace" of state "idle"'],
    [{ idle: { invoke: { src: 'load' } } }, '"load" of state "idle"'],
  ])('refuses the key chart %j', (changes, message) => {
    expect(refusalOf({ key: edit('key', changes) })).toContain(message);
  });

  it('needs no join of a first state that holds', () => {
    const key = edit('key', { idle: { tags: ['admits', 'holds'], on: { join: undefined, go: 'active' } } });
    const bus = createBus({ machines: { key } });
    bus('a').listen(null);
    expect(bus.state('a')).toBe('idle');
  });

  it("keeps XState's own complaint as the cause", () => {
    const key = edit('key', { active: { on: { mute: 'mutd' } } });
    expect(thrownBy(() => createBus({ machines: { key } })).cause.message).toContain('mutd');
  });

  it('names every fault at once', () => {
    const key = createMachine(edit('key', { active: { entry: 'log' }, muted: {} }));
    expect(refusalOf({ key })).toMatch(/"log".*; .*"muted"/);
  });

  it.each([
    [{ key: edit('key', {}, { initial: 'idel' }) }, 'idel'],
    [{ key: edit('key', {}, { initial: undefined }) }, 'initial state'],
    [{ key: edit('key', {}, { type: 'parallel' }) }, 'initial state'],
    [{ key: waitChart }, 'The key chart is refused'],
    [{ key: edit('key', { muted: {} }) }, 'The key chart is refused: state "muted"'],
    [
      { key: edit('key', { active: { on: { 'bus.failed': {} } } }) },
      'the bus sends a key chart bus.broadcast, bus.success, bus.failure',
    ],
    [
      { key: edit('key', { idle: { tags: ['admits'], on: { join: undefined, 'bus.failure': {} } } }) },
      'state "idle" needs a transition on the event "join"',
    ],
    [{ key: 'stateDiagram-v2' }, 'machines.key must be an XState machine or chart'],
    [{ wait: null }, 'machines.wait must be'],
    [
      { registry: edit('key', {}) },
      'A name in machines must be key, wait or response, but received "registry"',
    ],
  ])('refuses what is no such chart: %#', (machines, message) => {
    expect(refusalOf(machines)).toContain(message);
  });

  it.each(
    Object.entries({
      'a parent takes the event': { muted: { initial: 'a', states: { a: {} }, on: { done: 'draining' } } },
      'a wildcard takes it': { muted: { on: { '*': 'draining' } } },
      'one region takes it': {
        muted: { type: 'parallel', states: { a: {}, b: { on: { done: '#key.draining' } } } },
      },
      'the state is only passed through': { muted: { always: 'active' } },
      'one of its ways through has no guard': {
        muted: { always: [{ guard: 'isEmpty', target: 'idle' }, 'active'] },
      },
      'a state is history': {
        active: { initial: 'a', states: { a: {} } },
        back: { type: 'history', target: 'active' },
      },
      'the first state delivers with no join': {
        idle: { tags: ['admits', 'delivers'], on: { join: undefined } },
      },
      'guards are combined': { active: { on: { ping: { guard: and([not('isEmpty'), () => true]) } } } },
    }),
  )('takes a chart in which %s', async (_name, changes) => {
    const bus = createBus({ machines: { key: edit('key', changes), wait: undefined } });
    const next = bus('a').waitForNewData();
    bus('a').broadcast(1);
    expect(await next).toBe(1);
  });
});
