import fc from 'fast-check';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Actor, assign, createActor, createMachine, not, raise, SimulatedClock, StateMachine } from 'xstate';
import { adopt, builtInChart } from '../../../src/bus/actors/charts.js';
import { Registry } from '../../../src/bus/actors/registry.js';
import { portOf } from '../../../src/bus/port.js';
import { registryOf, settle, setUp, throwing, track } from '../../harness.js';
import { edit } from './edited-charts.js';

const EVENTS = ['a', 'b', 'c.x', 'c.y'];
const IDS = ['p', 'q', 'r', 'p1', 'p2', 'q1', 'q2', 'end'];
const rarely = (arbitrary) =>
  fc.oneof({ weight: 60, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const actions = fc.array(fc.constantFrom('one', 'two', 'three'), { maxLength: 2 });
const arrow = fc.record(
  {
    target: fc.constantFrom(...IDS.map((id) => `#${id}`)),
    guard: fc.constantFrom('first', 'second'),
    reenter: fc.boolean(),
    actions,
  },
  { requiredKeys: [] },
);
const state = fc.record({
  entry: actions,
  exit: actions,
  tags: fc.subarray(['x', 'y']),
  on: fc.dictionary(fc.constantFrom(...EVENTS, 'c.*'), fc.array(arrow, { maxLength: 3 }), { maxKeys: 3 }),
  after: fc.dictionary(fc.constantFrom('2', '5'), fc.array(arrow, { minLength: 1, maxLength: 2 }), {
    maxKeys: 2,
  }),
  // These keep a chart from being cached, and the two must agree all the same.
  always: rarely(fc.constant({ guard: 'first', target: '#end' })),
  onDone: rarely(fc.constant({ target: '#r' })),
});
const defined = (object) =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));

/** A compound state, a compound or parallel one, an atomic one and a final one. */
const chart = fc
  .tuple(fc.array(state, { minLength: 7, maxLength: 7 }), fc.boolean(), fc.boolean(), actions)
  .map(([parts, isParallel, endsInside, entry]) => {
    const [p, q, r, p1, p2, q1, q2] = parts.map((part, index) => defined({ ...part, id: IDS[index] }));
    return {
      initial: 'p',
      entry,
      context: { own: 1 },
      states: {
        p: { ...p, initial: 'p1', states: { p1, p2: endsInside ? { id: 'p2', type: 'final' } : p2 } },
        q: { ...q, ...(isParallel ? { type: 'parallel' } : { initial: 'q2' }), states: { q1, q2 } },
        r,
        end: { id: 'end', type: 'final', entry },
      },
    };
  });

const event = fc.record({
  type: fc.constantFrom(...EVENTS, 'unknown'),
  pause: fc.nat(3),
  first: fc.boolean(),
  second: fc.boolean(),
});

/** All that the chart's own code and an onlooker see, given a function that starts an actor. */
function play(config, events, start) {
  const log = [];
  const logging = (names, result) =>
    Object.fromEntries(
      names.map((name) => [
        name,
        ({ context, event, self }) => {
          log.push([name, event.type, context.own, self?.getSnapshot()?.value]);
          return result(event[name]);
        },
      ]),
    );
  const machine = createMachine(config, {
    actions: logging(['one', 'two', 'three'], () => {}),
    guards: logging(['first', 'second'], Boolean),
  });
  const clock = new SimulatedClock();
  const actor = start(machine, clock);
  for (const each of events) {
    if (actor.getSnapshot().status !== 'active') break;
    actor.send(each);
    clock.increment(each.pause);
    const snapshot = actor.getSnapshot();
    log.push([
      snapshot.value,
      snapshot.status,
      snapshot.hasTag('x'),
      snapshot.hasTag('y'),
      snapshot.matches('q'),
    ]);
  }
  return log;
}

describe('steps-are-cached', () => {
  it('takes the steps of a generated chart as the plain machine does', () => {
    const counts = { cached: 0, plain: 0 };
    const onBus = (machine, clock) => {
      const adopted = adopt(machine, {}, () => {});
      const subject = { onStep() {}, onCrash() {} };
      const child = new Registry(clock, { report() {} }).spawn('key', adopted, {}, subject);
      counts[adopted.steps ? 'cached' : 'plain']++;
      child.begin();
      return { send: (each) => child.send(each), getSnapshot: () => child.snapshot };
    };
    fc.assert(
      fc.property(chart, fc.array(event, { minLength: 25, maxLength: 40 }), (config, events) => {
        expect(play(config, events, onBus)).toEqual(
          play(config, events, (machine, clock) => createActor(machine, { clock }).start()),
        );
      }),
      { seed: 1, numRuns: 150 },
    );
    expect(counts.cached).toBeGreaterThan(100);
    expect(counts.plain).toBeGreaterThan(10);
  });

  it.each(['key', 'wait', 'response', 'registry'])('agrees with the %s machine on each step', (kind) => {
    const { machine, steps, events } = builtInChart(kind);
    const step = fc.record({
      type: fc.constantFrom(
        ...events.filter((type) => !type.includes('error.')).map((type) => type.replace('*', 'key')),
      ),
      isError: fc.boolean(),
      reason: fc.constantFrom(undefined, 'why'),
      count: fc.nat(1),
    });
    const facts = (log) => ({
      method: 'request',
      wanted: ['error'],
      countMembers: () => log.count,
      countChildren: () => log.count,
      settlement: new Proxy({}, { get: (_, name) => (value) => log.push([name, value]) }),
    });
    fc.assert(
      fc.property(fc.array(step), (sequence) => {
        const [cachedLog, plainLog] = [[], []];
        const plain = createActor(machine, { input: facts(plainLog) }).start();
        let cached = steps.initial(facts(cachedLog));
        steps.begin(cached, {});
        for (const each of sequence) {
          if (cached.status !== 'active') break;
          cachedLog.count = plainLog.count = each.count;
          cached = steps.take(steps.find(cached, each), cached, each);
          plain.send(each);
          const { value, status, tags } = plain.getSnapshot();
          expect([cached.value, cached.status, cached.tags, cachedLog]).toEqual([
            value,
            status,
            tags,
            plainLog,
          ]);
        }
      }),
      { seed: 1 },
    );
  });

  it.each([
    ['an assignment', { entry: assign({}) }],
    ['a raised event', { entry: raise({ type: 'leave' }) }],
    ['a named delay', { after: { grace: 'idle' } }],
    ['a delayed event of its own', { entry: raise({ type: 'leave' }, { delay: 5 }) }],
    ['an inline guard', { on: { poke: { guard: () => true } } }],
    ['a combined guard', { on: { poke: { guard: not('isEmpty') } } }],
    ['an action with parameters', { entry: { type: 'log', params: 1 } }],
    ['a named assignment', { entry: 'remember' }],
    ['an output', { output: {} }],
    ['a route', { id: 'active', route: {} }],
    ['an arrow on being done', { initial: 'a', states: { a: {} }, onDone: 'idle' }],
    ['an action on its way in', { initial: { target: 'a', actions: 'log' }, states: { a: {} } }],
    ['a first state that is final', { initial: 'a', states: { a: { type: 'final' } } }],
    ['a history state', { initial: 'a', states: { a: {}, back: { type: 'history' } } }],
  ])('leaves a chart with %s to the plain machine', (_name, active) => {
    const implementations = { guards: { isEmpty: () => true }, actions: { log() {}, remember: assign({}) } };
    expect(adopt(edit('key', {}), implementations).steps).toBeDefined();
    expect(adopt(edit('key', { active }), implementations).steps).toBeUndefined();
  });

  it.each([
    ['a flat chart', {}],
    ['a nested one', { active: { initial: 'a', states: { a: {} }, on: { 'my.xstate.*': {} } } }],
  ])('asks XState for a step of %s only once, unless the bus is observed', (_name, changes) => {
    const { bus } = setUp({ machines: { key: edit('key', changes) } });
    const comeAndGo = () => bus('a').listen(null).dispose();
    comeAndGo();
    const asked = vi.spyOn(StateMachine.prototype, 'getTransitionData');
    onTestFinished(() => asked.mockRestore());
    comeAndGo();
    expect(asked).not.toHaveBeenCalled();
    portOf(bus, 'test').observe(() => {});
    comeAndGo();
    expect(asked.mock.calls.map(([, { type }]) => type)).toEqual(['join', 'leave']);
  });

  it('keeps the snapshot when a step stays in its state', () => {
    const { bus } = setUp();
    bus('a').listen(null);
    const { child } = portOf(bus, 'test').lifeOf('a');
    const { snapshot } = child;
    bus('a').listen(null);
    expect(child.snapshot).toBe(snapshot);
  });

  it('leaves to the machine a guard that throws, and an event that stops the actor', () => {
    const { steps } = adopt(edit('key', {}), { guards: { isEmpty: throwing('broken') } });
    const active = steps.find(steps.initial({}), { type: 'join' }).target.snapshot;
    const taken = ['leave', 'xstate.stop', 'my.xstate.stop'].map(
      (type) => steps.find(active, { type })?.target.snapshot.value,
    );
    expect(taken).toEqual([undefined, undefined, 'active']);
  });

  it('runs each key, and each wait that lasts, as an XState actor under the registry', async () => {
    const { bus } = setUp();
    bus('a').listen(() => new Promise(() => {}));
    for (const call of [bus('b').waitForNewData(), bus('a').request(1), bus('a').broadcastAndWait(1)])
      track(call);
    await settle();
    const { root, children } = registryOf(bus);
    const kinds = [...children].map(
      ({ kind, actor }) => actor instanceof Actor && actor.system === root.actor.system && kind,
    );
    expect(kinds.toSorted((a, b) => a.localeCompare(b))).toEqual(['key', 'key', 'response', 'wait', 'wait']);
  });

  it('gives a wait that is answered at once no actor, unless the bus is observed', async () => {
    const { bus } = setUp();
    const actors = [];
    bus('a').listen((_data, respond) => {
      actors.push(registryOf(bus).children.last.item.actor !== undefined);
      respond();
    });
    await bus('a').request();
    portOf(bus, 'test').observe(() => {});
    await bus('a').request();
    expect(actors).toEqual([false, true]);
  });
});
