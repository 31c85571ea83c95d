import { describe, expect, it } from 'vitest';
import { keyChart, keyMachine } from '../../machines/index.js';
import { partsOf } from '../../src/bus/parts.js';
import { portOf } from '../../src/bus/port.js';
import { deferred, registryOf, settle, setUp, throwing, track } from '../harness.js';

function watch(bus) {
  const notes = [];
  const stop = portOf(bus, 'watch').observe((note) => notes.push({ ...note, state: note.child?.state }));
  const of = (type) => notes.filter((note) => note.type === type);
  const steps = (kind) =>
    of('step')
      .filter(({ child }) => child.kind === kind)
      .map(({ cause, state }) => `${cause?.type} ${state}`);
  return { of, steps, stop };
}

describe('an observer of a bus', () => {
  it('is refused for anything else', () => {
    for (const other of [undefined, {}]) {
      expect(() => portOf(other, 'inspect')).toThrow(
        'inspect(): the bus must be QuickListener or a bus from createBus()',
      );
    }
  });

  it.each([false, true])('sees what caused each step, a delay too (attached late: %s)', (isLate) => {
    const idle = { ...keyChart.states.idle, after: { 5: 'done' } };
    const { bus, clock } = setUp({
      machines: { key: { ...keyChart, states: { ...keyChart.states, idle } } },
    });
    if (isLate) bus('earlier').listen(null);
    const { of, steps } = watch(bus);
    bus('a').listen(null).dispose();
    clock.increment(5);
    expect(steps('key').slice(1)).toEqual(['join active', 'leave idle', 'xstate.after.5.key.idle done']);
    expect(of('spawn').map(({ child }) => `${child.kind} ${child.actor.id}`)).toEqual([
      ...(isLate ? [] : ['registry registry']),
      'key key',
    ]);
  });

  it('leaves nothing attached after the last has left', () => {
    const { bus } = setUp();
    const { monitor } = partsOf(bus, 'watch');
    const [first, second] = [watch(bus), watch(bus)];
    first.stop();
    bus('b').listen(null);
    second.stop();
    expect([first.of('spawn').length, second.of('spawn').length]).toEqual([0, 2]);
    expect([monitor.tap, monitor.trace]).toEqual([undefined, undefined]);
  });

  it('sees a crash as a last step, and as unhandled', async () => {
    const key = keyMachine.provide({ guards: { isEmpty: throwing(new Error('broken')) } });
    const { bus, unhandled } = setUp({ machines: { key } });
    const handle = bus('a').listen(null);
    const { of } = watch(bus);
    handle.dispose();
    expect(of('step').filter(({ child }) => child.snapshot.status === 'error')).toHaveLength(1);
    expect(of('unhandled').map(({ error }) => error)).toEqual([unhandled[0]]);
  });

  it("sees the failures of waits' and streams' checks", async () => {
    const { bus } = setUp();
    const { of } = watch(bus);
    track(bus('a').waitForNewData({ where: throwing('wait') }));
    bus('a').stream({ where: throwing('stream') });
    await bus('a').broadcastAndWait(1);
    expect(of('failure').map(({ error, event }) => [error, event.data])).toEqual([
      ['wait', 1],
      ['stream', 1],
    ]);
  });

  const ignore = () => {};

  it.each([
    ['a listener', (handle) => handle.listen(ignore), [1, 1]],
    ['one that filters', (handle) => handle.listen(ignore, { where: () => false }), [0, 1]],
    ['one with no onData', (handle) => handle.listen(null), [0, 1]],
    ['a paused one', (handle) => handle.listen(ignore).pause(), [1, 1]],
    [
      'a full one',
      (handle) => handle.listen(ignore, { maxBacklog: 0, overflow: 'drop-newest' }).pause(),
      [0, 1],
    ],
    ['a null-key one', (_handle, bus) => bus().listen(ignore), [1, 0]],
    ['a stream', (handle) => handle.stream(), [1, 1]],
    ['a stream whose check throws', (handle) => handle.stream({ where: throwing('x') }), [1, 0]],
    ['a wait whose check throws', (handle) => track(handle.waitForNewData({ where: throwing('x') })), [1, 0]],
    ['an observable', (handle) => handle['@@observable']().subscribe({}), [1, 1]],
  ])('counts whether data and then done reach %s', async (_name, join, reached) => {
    const { bus } = setUp();
    const { of } = watch(bus);
    join(bus('a'), bus);
    await bus(['a', 'b']).broadcast(1).done();
    expect(of('delivered').map((note) => note.reached)).toEqual(reached);
  });

  it('sees why a request failed', async () => {
    const { bus } = setUp();
    const { steps } = watch(bus);
    await Promise.allSettled([bus('a').request(), bus('b').listen(throwing('x')).request()]);
    expect(steps('response').slice(2)).toEqual(['unheard failed', 'fail failed']);
  });

  it('sees no actor for a broadcastAndWait that ends at once', async () => {
    const { bus } = setUp();
    const { steps } = watch(bus);
    await bus('a').listen(ignore).broadcastAndWait();
    expect(steps('wait')).toEqual([]);
  });

  it('sees the registry stay open until a null-key done, and close after its last child', async () => {
    const { bus } = setUp();
    const { steps } = watch(bus);
    const slow = deferred();
    const handle = bus('a').listen(() => slow.promise);
    const state = () => registryOf(bus).root?.state;
    void bus().broadcastAndWait(1, { timeout: 10 });
    void handle.broadcastAndWait();
    await settle();
    await handle.done();
    expect(state()).toBe('open');
    await bus().done();
    expect(state()).toBe('closing');
    void bus().broadcastAndWait(1, { timeout: 10 });
    expect(state()).toBe('open');
    slow.resolve();
    await bus().done();
    await settle();
    expect([state(), steps('registry').at(-1)]).toEqual([undefined, 'xstate.done.actor.wait closed']);
  });

  it('sees members come and go, and gets no detail unless it asks', async () => {
    const { bus } = setUp();
    const types = [];
    partsOf(bus, 'watch').monitor.observe(({ type }) => types.push(type), false);
    (await bus('a').listen(ignore).broadcastAndWait()).dispose();
    expect(types).toEqual(['join', 'broadcast', 'delivered', 'leave']);
  });
});
