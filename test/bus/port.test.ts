import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { keyMachine } from '../../machines/index.js';
import { adoptCharts, assembleBus, portOf } from '../../src/bus/port.js';
import { EMPTY, settle, setUp, track } from '../harness.js';

function setUpPort(options) {
  const world = setUp(options);
  return { ...world, port: portOf(world.bus, 'test') };
}

/** Takes part in deliveries, takes the data 'mine', and logs each call. */
function join({ port, log }) {
  const askers = [];
  const leave = port.participate({
    onBroadcast: ({ id }) => log.push(`broadcast ${id}`),
    onTurn({ event }, findAsker) {
      log.push(`turn ${event.id}`);
      askers.push(findAsker());
      return event.data === 'mine';
    },
    onDelivered: ({ id }) => log.push(`delivered ${id}`),
    onResponse: ({ id }, value, isError) => log.push(`response ${id} ${value} ${isError}`),
    onReceiver: (keys) => log.push(`receiver ${keys}`),
  });
  return { askers, leave };
}

describe('a participant', () => {
  it('is told of receivers, broadcasts, turns and responses, until it leaves', async () => {
    const world = setUpPort();
    const { bus, log } = world;
    bus('a').listen((data, respond) => respond(data));
    const { leave } = join(world);
    bus('b').listen(null).dispose();
    track(bus('c').waitForResponse());
    await bus('a').request(7);
    leave();
    await bus('a').listen(null).request(8);
    expect(log).toEqual([
      'receiver a',
      'receiver b',
      'broadcast 1',
      'response 1 7 false',
      'turn 1',
      'delivered 1',
    ]);
  });

  it('counts a retain() as a receiver, and one from before it came as a receiver of every key', async () => {
    const world = setUpPort();
    world.bus('a').retain();
    join(world);
    world.bus('b').retain();
    expect(world.log).toEqual(['receiver null', 'receiver b']);
  });

  it('keeps only what it takes from being unheard, on a list of keys too', async () => {
    const world = setUpPort();
    join(world);
    await world.bus(['a', 'b', 'c']).broadcast('mine').broadcastAndWait('other');
    expect(world.unheard).toEqual([['other', 'no-listener']]);
  });

  it('is seen to come and go, is reached only by what it takes, and outlasts done()', async () => {
    const world = setUpPort();
    const notes = [];
    world.port.observe((note) => notes.push(note));
    const { leave } = join(world);
    await world.bus('a').done();
    await world.bus().done();
    await world.bus('a').broadcast('mine').broadcastAndWait('other');
    leave();
    const shown = notes.filter(({ type }) => /^(join|leave|delivered)$/.test(type));
    expect(shown.map(({ type, member, reached }) => reached ?? `${type} ${member.kind}`)).toEqual([
      'join other',
      0,
      0,
      1,
      0,
      'leave other',
    ]);
  });

  it('finds no asker of a broadcast that nobody waits on', async () => {
    const world = setUpPort();
    const { askers } = join(world);
    await world.bus('a').broadcast().broadcastAndWait();
    expect(askers).toEqual([undefined, undefined]);
  });

  it('follows each wait on a broadcast, once', async () => {
    const world = setUpPort();
    const { askers } = join(world);
    const handle = world.bus('a').listen(() => {});
    track(handle.request(1, { timeout: 10 }));
    track(handle.waitForResponse({ timeout: 20 }));
    await settle();
    const [asker] = askers;
    const waiting = [];
    asker.watch(() => waiting.push(asker.isWaiting()));
    world.clock.increment(10);
    world.clock.increment(10);
    expect([waiting, asker.caller.departure.type, asker.delivery.completion.caller]).toEqual([
      [true, false],
      'timeout',
      asker.caller,
    ]);
  });

  it('is not given the completion of a broadcastAndWait that a response is awaited to', async () => {
    const world = setUpPort();
    const { askers } = join(world);
    const handle = world.bus('a');
    const sent = handle.broadcastAndWait();
    track(handle.waitForResponse());
    await sent;
    expect(askers).toMatchObject([{ delivery: undefined, caller: undefined }]);
  });

  it.each([true, false])("finds another process's request while it waits (%s)", async (isWaiting) => {
    const world = setUpPort();
    const { askers } = join(world);
    const completion = { onFinish() {}, waiter: { isWaiting } };
    world.port.post(['a'], 1, completion);
    await settle();
    expect(askers.map((asker) => asker && asker.delivery.completion === completion)).toEqual([
      isWaiting || undefined,
    ]);
  });
});

describe('the port', () => {
  it('is one for a bus and its handles', () => {
    const { bus, port } = setUpPort();
    expect([bus, bus('a'), bus.matching('*')].filter((each) => portOf(each, 'test') !== port)).toEqual([]);
  });

  it('counts null-key receivers and broadcasts too', () => {
    const { bus, port } = setUpPort();
    bus().listen(null).broadcast().broadcast();
    expect(port.stats()).toEqual({ ...EMPTY, listeners: 1, queued: 2, onNullKey: 1, broadcasts: 2 });
  });

  it('tells which keys are heard, by name or pattern and not on the null key', () => {
    const { bus, port } = setUpPort();
    const heard = () => [null, 'a', 'b.1', 'c'].filter((key) => port.isHeard(key));
    expect(heard()).toEqual([]);
    for (const handle of [bus(), bus('a'), bus.matching('b.*')]) handle.listen(null);
    expect(heard()).toEqual([null, 'a', 'b.1']);
  });

  it('lists the receivers of a key, with their kinds and names', () => {
    const { bus, port } = setUpPort();
    const save = () => {};
    const handle = bus('a').listen(save).listen(save, { name: 'given' }).listen(null);
    handle.stream();
    track(handle.waitForNewData());
    expect(port.receiversOf(['a']).map(({ kind, name }) => `${kind} ${name}`)).toEqual([
      'listener save',
      'listener given',
      'listener undefined',
      'stream undefined',
      'wait undefined',
    ]);
    expect(port.lifeOf('a').members.size).toBe(5);
  });

  it("runs a task in the caller's context", () => {
    const { port, log } = setUpPort();
    const user = new AsyncLocalStorage();
    user.run('alice', () => port.captureContext())(() => log.push(user.getStore()));
    expect(log).toEqual(['alice']);
  });

  it('passes notes to observers, if there are any, and failures to the user', () => {
    const { port, log, unhandled } = setUpPort();
    port.note({ type: 'link', name: 'early' });
    port.observe(({ type, name }) => log.push(name ?? type));
    port.note({ type: 'link', name: 'late' });
    port.report('failure');
    expect([log, unhandled]).toEqual([['late', 'unhandled'], ['failure']]);
  });

  it('spawns a machine or an adopted chart under the registry, and adopts a machine once', () => {
    const { port } = setUpPort();
    const { key } = adoptCharts({}, () => {});
    const subject = { onStep() {}, onCrash() {} };
    const children = [keyMachine, keyMachine, key].map((chart) => port.spawn('own', chart, {}, subject));
    expect(children[0].chart).toBe(children[1].chart);
    expect(children[2].chart).toBe(key);
    children[0].begin();
    expect([children[0].state, port.root().state, port.children().length]).toEqual(['idle', 'open', 3]);
    expect(children[0].actor.getPersistedSnapshot()).toMatchObject({ value: 'idle' });
  });

  it('assembles a bus on adopted charts', async () => {
    const bus = assembleBus(
      {},
      adoptCharts({}, () => {}),
    );
    expect(
      await bus('a')
        .listen((data, respond) => respond(data))
        .request(1),
    ).toBe(1);
  });
});

it('lets an entry point word why a request reached no listener, unless a backlog had no room', async () => {
  const { bus, port } = setUpPort();
  port.explainAbsences((keys) => (keys.includes('near') ? undefined : `${keys[0]} is far away`));
  bus('full')
    .listen(() => {}, { maxBacklog: 0, overflow: 'drop-newest' })
    .pause();
  await expect(bus('far').request()).rejects.toThrow('reached no listener. far is far away.');
  await expect(bus('near').request()).rejects.toThrow('reached no listener. Call listen()');
  await expect(bus('full').request()).rejects.toThrow('reached no listener. A backlog had no room');
});
