import { describe, expect, it } from 'vitest';
import * as xstate from 'xstate';
import {
  actionsOf,
  forgetActors,
  isPlainFunction,
  nodesOf,
  scheduleByActor,
  transitionsOf,
  withContext,
} from '../../../src/bus/actors/xstate-internals.js';
import { keyMachine } from '../../../machines/index.js';
import { settle, setUp } from '../../harness.js';
import { edit, setUpWith } from './edited-charts.js';

const { createActor, createMachine, SimulatedClock } = xstate;

describe('what the bus assumes of XState', () => {
  it('finds every state, arrow and action of a machine', () => {
    const inner = {
      entry: 'in',
      exit: 'out',
      always: { guard: 'g', actions: 'auto' },
      after: { 5: { actions: 'late' } },
    };
    const { root } = createMachine({ initial: 'a', states: { a: { initial: 'b', states: { b: inner } } } });
    const nodes = nodesOf(root);
    expect(nodes.map(({ key }) => key).slice(1)).toEqual(['a', 'b']);
    expect(transitionsOf(nodes[2]).map(({ eventType }) => eventType.slice(0, 14))).toEqual([
      'xstate.after.5',
      '',
    ]);
    expect(actionsOf(nodes[2]).map((action) => action.type ?? action)).toEqual([
      'in',
      'xstate.raise',
      'out',
      'xstate.cancel',
      'late',
      'auto',
    ]);
  });

  it.each([
    'assign',
    'raise',
    'sendTo',
    'cancel',
    'log',
    'emit',
    'enqueueActions',
    'spawnChild',
    'stopChild',
    'not',
    'and',
    'or',
    'stateIn',
  ])('tells %s from a plain function', (name) => {
    expect([isPlainFunction(Reflect.get(xstate, name)({})), isPlainFunction(() => {})]).toEqual([
      false,
      true,
    ]);
  });

  it('can copy a snapshot with another context, and the machine goes on from it', () => {
    const machine = createMachine({
      initial: 'a',
      states: {
        a: { tags: 'x', on: { go: { guard: ({ context }) => context.isReady, target: 'b' } } },
        b: {},
      },
    });
    const copy = withContext(machine.resolveState({ value: 'a', context: {} }), { isReady: true });
    expect([xstate.isMachineSnapshot(copy), copy.hasTag('x'), copy.can({ type: 'go' })]).toEqual([
      true,
      true,
      true,
    ]);
    expect(xstate.transition(machine, copy, { type: 'go' })[0].value).toBe('b');
  });

  it("can take over the delays of a system's actors, so that XState's own table stays empty", () => {
    const clock = new SimulatedClock();
    const parent = createActor(createMachine({}));
    scheduleByActor(parent, clock);
    const machine = createMachine({
      initial: 'a',
      after: { 50: '.end' },
      states: {
        a: { after: { 5: 'b' }, on: { leave: 'c', end: 'end' } },
        b: {},
        c: {},
        end: { type: 'final' },
      },
    });
    const actors = [0, 1, 2].map(() => createActor(machine, { parent: parent.start() }).start());
    expect([clock.timeouts.size, parent.system.getSnapshot()._scheduledEvents]).toEqual([6, {}]);
    actors[1].send({ type: 'leave' });
    actors[2].send({ type: 'end' });
    expect(clock.timeouts.size).toBe(3);
    clock.increment(5);
    expect(actors.map((actor) => actor.getSnapshot().value)).toEqual(['b', 'c', 'end']);
  });

  it('finds an actor by its systemId in a system that does not list its actors', () => {
    const root = createActor(
      createMachine({ invoke: { src: createMachine({}), id: 'child', systemId: 'named' } }),
    );
    expect(root.system._register).toBeTypeOf('function');
    forgetActors(root);
    expect(root.system._register('id', root)).toBe('id');
    expect(root.start().system.get('named').id).toBe('child');
    expect(root.stop().system.get('named')).toBeUndefined();
  });
});

describe("a user's chart", () => {
  it("keeps the bus's facts beside a context that is made from self", async () => {
    const seen = [];
    const entry = ({ context }) => seen.push([context.me, context.key]);
    const { bus, log, note } = setUpWith(
      'key',
      { active: { entry } },
      { context: ({ self }) => ({ me: self.id }) },
    );
    bus('a').listen(note('kept'));
    bus('a').listen(note('gone')).dispose();
    await bus('a').broadcastAndWait(1);
    expect([log, bus.state('a'), seen]).toEqual([['kept:1'], 'active', [['key', 'a']]]);
  });

  it.each([{}, { maxIterations: undefined }, { maxIterations: Infinity }])(
    'keeps the loop guard with the options %o',
    async (options) => {
      let steps = 0;
      const guard = () => ++steps < 100_000;
      const ring = {
        active: { on: { spin: 'ping' } },
        ping: { always: { guard, target: 'pong' }, on: { done: 'draining' } },
        pong: { always: 'ping' },
      };
      const { bus, unhandled } = setUpWith('key', ring, { options });
      bus('a').listen(null);
      bus.send('a', 'spin');
      await settle();
      expect([bus.keys(), unhandled.length, steps < 2000]).toEqual([[], 1, true]);
    },
  );

  it('is never changed by the bus', async () => {
    const freeze = (value) =>
      typeof value === 'object' && Object.values(Object.freeze(value)).forEach(freeze);
    const config = structuredClone(edit('key', { active: { entry: 'log' } }, { context: { own: 1 } }));
    const log = () => {};
    const key = createMachine(config, { actions: { log } });
    freeze(config);
    const { bus, unhandled } = setUp({ machines: { key } });
    await bus('a').listen(null).done();
    expect([unhandled, key.implementations.actions.log, key.states.active.entry]).toEqual([[], log, ['log']]);
    expect(keyMachine.config.context).toBeUndefined();
  });

  it.each(['exit', 'context', 'on'])(
    'has a rejecting action reported from a state and an event named %s',
    async (name) => {
      const reject = () => Promise.reject(new Error(name));
      const { bus, unhandled } = setUpWith('key', {
        active: { on: { [name]: { target: name, actions: reject } } },
        [name]: { entry: [reject], on: { done: 'draining' } },
      });
      bus('a').listen(null);
      bus.send('a', name);
      await settle();
      expect(unhandled.map(({ message }) => message)).toEqual([name, name]);
    },
  );
});
