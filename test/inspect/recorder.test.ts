import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createMachine } from 'xstate';
import { Recorder } from '../../src/inspect/recorder/recorder.js';
import { portOf } from '../../src/bus/port.js';
import { History } from '../../src/inspect/history.js';
import { readBatches } from '../../src/viewer/read-batch.js';
import { deferred, range, settle, setUp, throwing, track } from '../harness.js';
import { mutedChart, nestedChart } from './extended-charts.js';

const ignore = () => {};

/** Records a bus into a history, through the format that a viewer reads. */
function watch(bus, options = {}) {
  const recorder = new Recorder(portOf(bus, 'watch'), options);
  const take = () => readBatches(JSON.stringify(recorder.take()))[0];
  const history = new History(take());
  const find = (label) => [...history.actors.values()].findLast((actor) => actor.label === label);
  return {
    history,
    find,
    statesOf: (label) => find(label).steps.map(({ state }) => state),
    lastTaken: (label) => {
      const { outline, steps } = find(label);
      return steps.at(-1).taken.map((place) => history.outlines.get(outline).transitions[place].label);
    },
    catchUp: async () => {
      await settle();
      do history.apply(take());
      while (recorder.hasNews);
    },
  };
}

describe('recorded actors', () => {
  test('keep every state of a life that is shorter than a batch', async () => {
    const { bus } = setUp();
    const { catchUp, statesOf, lastTaken } = watch(bus);
    await bus('a').listen(ignore).done();
    await catchUp();
    expect(statesOf('a')).toEqual(['idle', 'active', 'draining', 'done']);
    expect(lastTaken('a')).toEqual(['drained']);
  });

  test('count listeners, waits, traffic, and a backlog as it is read', async () => {
    const { bus } = setUp();
    const stream = bus('a').listen(ignore).stream();
    void bus('a').waitForResponse();
    const { catchUp, find } = watch(bus);
    bus('a').broadcast(1).broadcast(2);
    await catchUp();
    expect(find('a')).toMatchObject({ listeners: 2, waits: 1, backlog: 2, traffic: 2 });
    for (const backlog of [1, 0]) {
      await stream.next();
      await catchUp();
      expect(find('a').backlog).toBe(backlog);
    }
  });

  test('say what each wait waits for, and until when', async () => {
    const { bus, clock } = setUp();
    const handle = bus('a').listen(() => new Promise(ignore));
    track(handle.request(1, { timeout: 500 }));
    track(handle.broadcastAndWait(2));
    track(handle.waitForNewData({ where: Boolean, timeout: Infinity }));
    track(handle.waitForNewEvent({ events: ['error', 'done'] }));
    await settle();
    const { catchUp, history, lastTaken } = watch(bus);
    const waits = [...history.actors.values()].filter(({ wait }) => wait);
    expect(
      waits.map(({ wait, startedAt }) => [wait.waitsFor, wait.deadline && wait.deadline - startedAt]),
    ).toEqual([
      ['a response to #1', 500],
      ['data that passes its where', undefined],
      ['the next error or done event', undefined],
      ['its listeners to finish', undefined],
    ]);
    clock.increment(500);
    await catchUp();
    expect(lastTaken('request() on key "a"')).toEqual(['timeout']);
    expect(history.entries).toMatchObject([
      { type: 'wait', isProblem: true, text: expect.stringContaining('timedOut') },
    ]);
  });

  test("follow a user's delays, nested states and passing states", async () => {
    const muted = setUp({ machines: { key: mutedChart } });
    const first = watch(muted.bus);
    muted.bus('a').listen(ignore).dispose();
    muted.clock.increment(30_000);
    await first.catchUp();
    expect(first.lastTaken('a')).toEqual(['after 30 s']);

    const { bus } = setUp({ machines: { key: nestedChart } });
    bus('a').listen(ignore);
    const { catchUp, statesOf, lastTaken } = watch(bus);
    bus.send('a', 'trip');
    bus.send('a', 'mend');
    await catchUp();
    expect(statesOf('a')).toEqual([
      'active.live',
      'broken',
      'active.muted.timer.short, active.muted.alarm.quiet',
    ]);
    expect(lastTaken('a')).toEqual(['mend', 'always']);
  });

  test('include one of an unknown kind, and its crash', async () => {
    const { bus } = setUp();
    const { catchUp, find, statesOf } = watch(bus);
    const machine = createMachine({
      initial: 'up',
      states: { up: { on: { poke: { actions: throwing('no') } } } },
    });
    const child = portOf(bus, 'test').spawn(
      'pump',
      machine,
      {},
      { label: 'the pump', onStep() {}, onCrash() {} },
    );
    child.begin();
    child.send({ type: 'poke' });
    await catchUp();
    expect(find('the pump')).toMatchObject({ kind: 'pump', isEnded: true });
    expect(statesOf('the pump')).toEqual(['up', 'crashed']);
  });
});

describe('the recorded log', () => {
  test.each([
    ['no such key', (bus) => bus('a').broadcast()],
    ['no such key', (bus) => track(bus('a').request())],
    ['no such key', (bus) => bus('a').broadcast().listen(ignore)],
    ['nothing is listening', (bus) => (bus('a').listen(ignore).dispose(), bus('a').broadcast())],
    ['nothing is listening', (bus) => bus().broadcast()],
    ['an empty list addresses nothing', (bus) => bus([]).broadcast()],
    ['its listeners left first', (bus) => bus('a').listen(ignore).broadcast().dispose()],
    [
      'filtered or dropped',
      (bus) =>
        bus('a')
          .listen(ignore, { where: () => false })
          .broadcast(),
    ],
    ['no listener has onError', (bus) => bus('a').listen(ignore).broadcast(new Error('x'))],
    ['the key is muted', (bus) => (bus('a').listen(ignore), bus.send('a', 'mute'), bus('a').broadcast())],
  ])('says why a broadcast reached nobody: %s', async (reason, act) => {
    const { bus } = setUp({ machines: { key: mutedChart } });
    const { catchUp, history } = watch(bus);
    act(bus);
    await catchUp();
    expect(history.entries[0]).toMatchObject({ reached: 0, isProblem: true, reason });
  });

  test('has payloads as they were, mismatches, drops, and each failure once', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus);
    bus('a').listen(throwing(new Error('boom')), { type: Number });
    bus('a').stream({ maxBacklog: 0, overflow: 'drop-newest' });
    const payload = { count: 1 };
    bus('a').broadcast(payload);
    payload.count++;
    await catchUp();
    expect(history.entries).toMatchObject([
      { type: 'data', event: 1, keys: ['a'], text: '{ count: 1 }', reached: 1, isProblem: false },
      { type: 'mismatch', event: 1 },
      { type: 'failure', text: 'Error: boom', stack: expect.stringContaining('recorder.test') },
      { type: 'dropped' },
    ]);
  });

  test('holds no payload, response, failure or stack with redact', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus, { redact: true });
    bus('a')
      .listen((_, respond) => respond('secret'), { type: Number })
      .listen(throwing(new Error('secret')));
    await bus('a').request('secret');
    await catchUp();
    expect(history.entries.map(({ text }) => text)).toEqual(Array(4).fill('[redacted]'));
    expect(JSON.stringify(history.toBatch())).not.toContain('secret');
  });
});

describe('recorded listeners', () => {
  test('that were there before attaching have a name and no call site', () => {
    const { bus } = setUp();
    bus('a').listen(ignore);
    bus.matching('b/*', { separator: '/' }).stream();
    const { history } = watch(bus);
    expect([...history.listeners.values()]).toMatchObject([
      { name: 'ignore', keys: ['a'] },
      { name: 'stream()', pattern: 'b/*', separator: '/' },
    ]);
    expect([...history.groups.values()].map(({ site }) => site)).toEqual([undefined, undefined]);
  });

  test('amend an entry that a viewer already has, when they finish', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus);
    const work = deferred();
    track(
      bus('a')
        .listen(() => work.promise)
        .broadcastAndWait(),
    );
    await catchUp();
    expect(history.entries).toMatchObject([{ receptions: [{ outcome: 'running' }] }]);
    work.resolve();
    await catchUp();
    expect(history.entries).toMatchObject([{ receptions: [{ outcome: 'ran', took: expect.any(Number) }] }]);
    expect([...history.actors.values()].find(({ wait }) => wait).steps.map(({ state }) => state)).toEqual([
      'pending',
      'resolved',
    ]);
  });

  test('are not said to hold up a request that they answered with an error', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus);
    track(
      bus('a')
        .listen(async (_, respond) => respond(new Error('no')))
        .request(),
    );
    await catchUp();
    expect(history.entries.at(-1).type).toBe('wait');
    expect(history.entries.at(-1).reason).toBeUndefined();
  });

  test('stop growing when half have gone', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus);
    const handles = [];
    for (const _ of range(6)) {
      handles.push(bus('a').listen(ignore));
      await catchUp();
    }
    expect(history.groups.get(0).isGrowing).toBe(true);
    for (const handle of handles.slice(3)) handle.dispose();
    await catchUp();
    expect(history.groups.get(0)).toMatchObject({ count: 3, isGrowing: false });
  });

  test('cost no stack past the bounds, or after detaching', async () => {
    const { bus } = setUp();
    const recorder = new Recorder(portOf(bus, 'test'), {});
    const stacks = vi.spyOn(Error, 'prepareStackTrace').mockReturnValue('');
    onTestFinished(() => stacks.mockRestore());
    for (const _ of range(3000)) bus('a').listen(ignore).dispose();
    const handle = bus('a').listen(ignore);
    for (const _ of range(3000)) handle.broadcast();
    recorder.stop();
    recorder.take();
    await handle.listen(ignore).broadcastAndWait();
    expect(stacks).toHaveBeenCalledTimes(2500);
  });
});

describe('a flood', () => {
  test('does not hide what a wait is waiting for', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus);
    const handle = bus('a').listen(ignore);
    for (const count of range(1000)) handle.broadcast(count);
    track(
      bus('b')
        .listen(() => new Promise(ignore), { name: 'stuck' })
        .request(),
    );
    await catchUp();
    expect([...history.actors.values()].flatMap(({ wait }) => wait?.holdUp ?? [])).toEqual([
      'stuck has not finished',
    ]);
  });

  test('of broadcasts is bounded and counted, and hides no problem', async () => {
    const { bus } = setUp();
    const { catchUp, history, find } = watch(bus);
    const handle = bus('a').listen(ignore);
    for (const round of range(20)) {
      for (const count of range(1000)) handle.broadcast(count);
      if (round === 0) bus('typo').broadcast('lost');
      await catchUp();
    }
    const { entries, latest, forgotten } = history;
    expect(entries).toHaveLength(4001);
    expect(entries[0]).toMatchObject({ text: '"lost"', reached: 0 });
    expect(entries.length + latest.skipped.entries + forgotten.entries).toBe(20_001);
    expect(find('a').traffic).toBe(20_000);
  });

  test('of keys is bounded and counted, and leaves none looking alive', async () => {
    const { bus } = setUp();
    const { catchUp, history } = watch(bus);
    for (const index of range(3000)) bus(`seen ${index}`).listen(ignore);
    await catchUp();
    for (const index of range(1000)) bus(`brief ${index}`).listen(ignore);
    await bus(bus.keys()).done();
    await catchUp();
    const keys = [...history.actors.values()].filter(({ kind }) => kind === 'key');
    expect(keys.map(({ isEnded }) => isEnded)).toEqual(Array(1000).fill(true));
    expect(history.latest.skipped.actors + history.forgotten.actors).toBe(3000);
  });

  test('keeps no payload alive while nobody takes the batches', async () => {
    const { bus } = setUp();
    const { history, catchUp } = watch(bus);
    const payload = new WeakRef({ big: true });
    bus('a').listen((data, respond) => respond(data));
    await bus('a').request(payload.deref());
    await settle();
    gc();
    expect(payload.deref()).toBeUndefined();
    await catchUp();
    expect(history.entries).toHaveLength(2);
  });
});
