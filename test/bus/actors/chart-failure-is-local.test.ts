import { describe, expect, it } from 'vitest';
import { assign, createMachine, enqueueActions, fromPromise } from 'xstate';
import { QuickListenerClosedError } from '../../../src/index.js';
import { EMPTY, registryOf, settle, setUp, throwing, track } from '../../harness.js';
import { edit, setUpWith } from './edited-charts.js';

const failure = new Error('Chart failure');

/** An action, guard, delay or context that fails for the key "bad" alone. */
const failing = (result) => (step) => {
  const { key, keys } = step.context ?? step.input;
  if ((key ?? keys[0]) === 'bad') throw failure;
  return result;
};

// XState replaces a guard's error with one of its own that quotes it.
const reported = expect.objectContaining({ message: expect.stringContaining(failure.message) });

async function expectGoodKeyToWork({ bus }) {
  bus('good').listen((data, respond) => respond(data), { once: true });
  expect(await bus('good').request('still here')).toBe('still here');
}

describe('chart-failure-is-local', () => {
  it.each([
    ['the first entry action', { idle: { entry: failing() } }],
    ['an action on join', { active: { entry: failing() } }],
    ['a guard on join', { idle: { on: { join: { guard: failing(true), target: 'active' } } } }],
    ['an assignment', { active: { entry: assign(failing({})) } }],
    ['an action on an own event', { active: { on: { poke: { actions: failing() } } } }],
    ['an action after a delay', { active: { after: { 10: { actions: failing() } } } }],
    [
      'an invoked promise',
      {
        active: {
          invoke: { src: fromPromise(async (step) => failing()(step)), input: ({ context }) => context },
        },
      },
    ],
    ['the context function', {}, { context: failing({}) }],
  ])('ends one key, as done() would, when %s throws', async (_name, changes, rest) => {
    const world = setUpWith('key', changes, { on: { poke: { actions: () => {} } }, ...rest });
    const { bus, clock, log, note, unhandled } = world;
    for (const key of ['good', 'bad']) bus(key).listen(null, { onDone: note(key) });
    bus.send('bad', 'poke');
    clock.increment(10);
    await settle();
    expect([log, unhandled, bus.keys()]).toEqual([['bad'], [reported], ['good']]);
    await expectGoodKeyToWork(world);
    await bus().done();
    expect([bus.stats(), registryOf(bus).root]).toEqual([EMPTY, undefined]);
  });

  it.each([
    ['done', { draining: { entry: failing() } }],
    ['drained', { done: { entry: failing() } }],
  ])('still finishes every key when an action on %s throws', async (_name, changes) => {
    const { bus, log, note, unhandled } = setUpWith('key', changes);
    for (const key of ['bad', 'good']) bus(key).listen(note('data'), { onDone: note(key) });
    await bus().broadcast(1).done();
    await settle();
    expect([log, unhandled]).toEqual([['data:1', 'data:1', 'bad', 'good'], [failure]]);
    expect([bus.stats(), registryOf(bus).root]).toEqual([EMPTY, undefined]);
  });

  it('goes on evicting when an action on evict throws', async () => {
    const { bus, unhandled } = setUpWith('key', { done: { entry: failing() } });
    bus(['bad', 'good']).listen(null).dispose();
    bus.configure({ maxIdleKeys: 0 });
    expect([bus.keys(), unhandled]).toEqual([[], [failure]]);
  });

  it('gives a failed key a fresh life at its next use', async () => {
    const { bus, log, note } = setUpWith('key', { active: { on: { poke: { actions: failing() } } } });
    bus('bad').listen(note('old'));
    bus.send('bad', 'poke');
    await bus('bad').listen(note('new')).broadcastAndWait(1);
    expect([log, bus.state('bad')]).toEqual([['new:1'], 'active']);
  });

  it('leaves no timer of a failed key', async () => {
    const { bus, clock } = setUpWith('key', {
      active: { after: { 1000: 'draining' }, on: { poke: { actions: failing() } } },
    });
    bus('bad').listen(null);
    bus.send('bad', 'poke');
    await settle();
    expect(clock.timeouts.size).toBe(0);
  });

  it('reports an async action that rejects, and keeps the key', async () => {
    const actions = { log: async () => Promise.reject(failure) };
    const key = createMachine(edit('key', { active: { entry: 'log' } }), { actions });
    const { bus, unhandled } = setUp({ machines: { key } });
    bus('a').listen(null);
    await settle();
    expect([unhandled, bus.state('a')]).toEqual([[failure], 'active']);
  });

  it('reports one that enqueueActions has enqueued too, and its own callback', async () => {
    // oxlint-disable-next-line typescript/no-misused-promises -- the slip that is tested
    const inner = enqueueActions(({ enqueue }) => enqueue(async () => Promise.reject(failure)));
    const entry = enqueueActions(({ enqueue }) => {
      enqueue(inner);
      enqueue(enqueueActions(() => Promise.reject(failure) as never));
      enqueue.raise({ type: 'go' });
    });
    const { bus, unhandled } = setUpWith('key', {
      active: { entry, on: { go: 'gone' } },
      gone: { on: { done: 'draining' } },
    });
    bus('a').listen(null);
    await settle();
    expect([unhandled, bus.state('a')]).toEqual([[failure, failure], 'gone']);
  });

  it('ends a key whose eventless transitions go round for ever', async () => {
    let steps = 0;
    const guard = () => ++steps < 300_000;
    const { bus, unhandled } = setUpWith('key', {
      active: { on: { spin: 'ping' } },
      ping: { always: { guard, target: 'pong' }, on: { done: 'draining' } },
      pong: { always: 'ping' },
    });
    bus('a').listen(null);
    bus.send('a', 'spin');
    await settle();
    expect([bus.keys(), unhandled.length]).toEqual([[], 1]);
  });

  it('survives an onUnhandledError that uses the bus', async () => {
    const key = edit('key', { active: { entry: failing() } });
    const { bus, log, note } = setUp({
      machines: { key },
      onUnhandledError: (error) => bus('errors').listen(note('errors')).broadcast(error.message),
    });
    bus('bad').listen(null);
    await settle();
    expect(log).toEqual(['errors:Chart failure']);
  });

  describe.each([
    ['wait', 'waitForNewData', 'data', 'resolved'],
    ['wait', 'broadcastAndWait', 'exit', 'resolved'],
    ['response', 'waitForResponse', 'respond', 'answered'],
    ['response', 'request', 'respond', 'answered'],
  ])('in the %s chart of %s', (kind, method, event, final) => {
    it.each([
      ['its first action', { pending: { entry: ['armDeadline', failing()] } }],
      ['a guard', { pending: { on: { [event]: { guard: failing(true), target: final } } } }],
      ['its last action', { [final]: { entry: ['resolve', failing()] } }],
      ['the context function', {}, { context: failing({}) }],
    ])('rejects that one call when %s throws', async (_name, changes, rest) => {
      const { bus, clock, unhandled } = setUpWith(kind, changes, rest);
      bus(['bad', 'good']).listen((_data, respond) => respond(1));
      const args = [...(method.startsWith('wait') ? [] : [0]), { timeout: 100 }];
      const [bad, good] = ['bad', 'good'].map((key) => track(bus(key)[method](...args)));
      bus().broadcast(0);
      await settle();
      expect(bad.value).toBeInstanceOf(QuickListenerClosedError);
      expect([bad.value.cause, unhandled, good.status]).toEqual([reported, [reported], 'resolved']);
      expect([bus.stats(), clock.timeouts.size]).toEqual([{ ...EMPTY, keys: 2, listeners: 1 }, 0]);
    });
  });

  it('reports a thrown value that is not an error', async () => {
    const { bus, unhandled } = setUpWith('key', { active: { entry: throwing(undefined) } });
    bus('a').listen(null);
    await settle();
    expect([unhandled, bus.stats()]).toEqual([[undefined], EMPTY]);
  });

  it.each([
    ['entry', (action) => ({ entry: action })],
    [
      "an invoked actor's end",
      (action) => ({ invoke: { src: fromPromise(async () => {}), onDone: { actions: action } } }),
    ],
    [
      'a state named like a field',
      (action) => ({ initial: 'context', states: { context: { entry: action } } }),
    ],
  ])('reports an async action in %s', async (_name, stateWith) => {
    const { bus, unhandled } = setUpWith('key', { active: stateWith(() => Promise.reject(failure)) });
    bus('a').listen(null);
    await settle();
    expect(unhandled).toEqual([failure]);
  });

  it("leaves a chart's data as it is, whatever its fields are called", () => {
    const context = { entry: () => 'mine', nested: {} };
    const seen = [];
    const { bus } = setUpWith('key', { active: { entry: (step) => seen.push(step.context) } }, { context });
    bus('a').listen(null);
    expect([seen[0].entry === context.entry, seen[0].nested === context.nested]).toEqual([true, true]);
  });

  it("keeps a chart's own bound on eventless transitions", () => {
    let steps = 0;
    const ring = { guard: () => ++steps > 0, target: 'active', reenter: true };
    const { bus } = setUpWith('key', { active: { always: ring } }, { options: { maxIterations: 5 } });
    bus('a').listen(null);
    expect(steps).toBeLessThan(10);
  });
});
