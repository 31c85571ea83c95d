import { describe, expect, it } from 'vitest';
import { QuickListenerTypeError } from '../../../src/index.js';
import { EMPTY, registryOf, settle, setUp, track } from '../../harness.js';

describe('key-forms', () => {
  it('takes a string, a list, null or nothing, with or without new', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('string'));
    bus(['a', 'b']).listen(note('list'));
    bus(null).listen(note('null'));
    bus().listen(note('nothing'));
    new bus('a').listen(note('new')).broadcast(1);
    await settle();
    expect(log).toEqual(['string:1', 'list:1', 'null:1', 'nothing:1', 'new:1']);
  });

  it.each([
    [undefined],
    [1],
    [{}],
    [Symbol('a')],
    [['a', 1]],
    [[['a']]],
    [[null]],
    [new Set(['a'])],
    [Array(1)],
  ])('refuses %o', (key) => {
    expect(() => setUp().bus(key)).toThrow(QuickListenerTypeError);
  });

  it('keeps its own copy of a list', async () => {
    const { bus, log, note } = setUp();
    const keys = ['a'];
    const handle = bus(keys);
    keys[0] = 'b';
    bus('a').listen(note('a'));
    handle.broadcast(1);
    await settle();
    expect(log).toEqual(['a:1']);
  });
});

describe('keys-are-opaque', () => {
  it.each(['', '*', '__proto__', 'constructor', 'a.b', 'xstate.init'])(
    'treats %j like any other key',
    async (key) => {
      const { bus, log, note } = setUp();
      bus(key).listen(note('own'), { onDone: note('done') });
      bus('other').listen(note('other'));
      bus(key).broadcast(1);
      expect(bus.keys()).toEqual([key, 'other']);
      await bus(key).done();
      expect(log).toEqual(['own:1', 'done']);
      expect(bus.keys()).toEqual(['other']);
    },
  );

  it('matches keys whole and by case', async () => {
    const { bus, log, note } = setUp();
    for (const key of ['A', 'AB', 'a']) bus(key).listen(note(key), { onDone: note(`${key} done`) });
    await bus('A').broadcast(1).done();
    expect(log).toEqual(['A:1', 'A done']);
    expect(bus.keys()).toEqual(['AB', 'a']);
  });

  it('counts repeats once', async () => {
    const { bus } = setUp();
    const event = bus('a').waitForNewEvent();
    bus(['a', 'b', 'a']).broadcast();
    expect((await event).keys).toEqual(['a', 'b']);
  });

  it('addresses nothing with an empty list', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('a'), { onDone: note('a done') });
    const onlooker = track(bus().waitForNewEvent());
    bus([]).listen(note('empty'), { onDone: note('empty done') });
    await bus([]).broadcast(1).done();
    expect([log, onlooker.status]).toEqual([[], 'pending']);
    await bus().broadcast(2).done();
    expect(log).toEqual(['a:2', 'a done', 'empty done']);
  });
});

describe('handles-are-free', () => {
  it('makes no key and no actor for a handle or a broadcast', async () => {
    const { bus } = setUp();
    bus('a').broadcast(1).resume().dispose();
    await bus('b').broadcastAndWait(1);
    await bus('c').addStream([1]);
    expect(bus.stats()).toEqual(EMPTY);
    expect(registryOf(bus).root).toBeUndefined();
  });
});

describe('null-key-fan-out', () => {
  it('lets a null-key listener hear every broadcast, with its first key', async () => {
    const { bus, log } = setUp();
    bus().listen((data, _respond, { key, keys }) => log.push([data, key, keys]));
    bus('a').broadcast(1);
    bus(['b', 'c']).broadcast(2);
    bus().broadcast(3);
    await settle();
    expect(log).toEqual([
      [1, 'a', ['a']],
      [2, 'b', ['b', 'c']],
      [3, null, null],
    ]);
  });

  it('lets a null-key broadcast reach every listener', async () => {
    const { bus, log } = setUp();
    for (const key of ['a', ['b', 'c'], null])
      bus(key).listen((data, _respond, event) => log.push([data, event.key]));
    await bus().broadcastAndWait(1);
    expect(log).toEqual([
      [1, null],
      [1, null],
      [1, null],
    ]);
  });
});

describe('key-isolation', () => {
  it('keeps listeners, waits and streams to their own keys', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen(note('a'));
    const waits = [
      bus('a').waitForNewData(),
      bus('a').waitForNewEvent(),
      bus('a').waitForResponse(),
      bus('a').stream().next(),
    ].map(track);
    bus('b')
      .listen((_data, respond) => respond(1))
      .broadcast(1);
    await settle();
    expect(log).toEqual([]);
    expect(waits.map(({ status }) => status)).toEqual(['pending', 'pending', 'pending', 'pending']);
  });
});

describe('exactly-once', () => {
  it('delivers once however many keys are shared, on the first shared key', async () => {
    const { bus, log } = setUp();
    bus(['c', 'b']).listen((_data, _respond, event) => log.push(event));
    await bus(['a', 'b', 'c']).broadcastAndWait(1);
    expect(log).toStrictEqual([
      { type: 'data', id: 1, key: 'b', keys: ['a', 'b', 'c'], data: 1, error: undefined },
    ]);
  });

  it('makes each listen call its own listener', async () => {
    const { bus, log, note } = setUp();
    const callback = note('same');
    await bus('a').listen(callback).listen(callback).broadcastAndWait(1);
    expect(log).toEqual(['same:1', 'same:1']);
  });
});
