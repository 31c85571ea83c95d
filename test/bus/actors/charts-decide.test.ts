import { describe, expect, it } from 'vitest';
import { assign, createMachine, setup } from 'xstate';
import { keyMachine, responseMachine, waitMachine } from '../../../machines/index.js';
import { QuickListenerClosedError, QuickListenerTimeoutError } from '../../../src/index.js';
import { collect, EMPTY, registryOf, settle, setUp, thrownBy, track } from '../../harness.js';
import { edit, MUTING, setUpWith } from './edited-charts.js';

describe('charts-decide', () => {
  describe('the tags of a key', () => {
    it('delivers nothing without "delivers", judged when the broadcast is made', async () => {
      const { bus, log, note } = setUpWith('key', MUTING);
      bus('a').listen(note('a')).broadcast('before');
      bus.send('a', 'mute');
      bus('a').broadcast('lost').broadcast(new Error('lost'));
      bus().broadcast('lost');
      expect(bus.state('a')).toBe('muted');
      bus.send('a', 'unmute');
      bus('a').broadcast('after');
      await settle();
      expect(log).toEqual(['a:before', 'a:after']);
    });

    it('silences only that key: not a shared one, nor the null key', async () => {
      const { bus, log, note } = setUpWith('key', MUTING);
      bus(['a', 'b']).listen((_data, _respond, event) => log.push(`both:${event.key}`));
      bus().listen(note('all'));
      bus.send('a', 'mute');
      bus('a').broadcast(1);
      bus(['a', 'b']).broadcast(2);
      await settle();
      expect(log).toEqual(['all:1', 'both:b', 'all:2']);
    });

    it('silences waits, streams and requests too, and still closes them', async () => {
      const { bus } = setUpWith('key', MUTING);
      const items = collect(bus('a').stream());
      const wait = track(bus('a').waitForNewData());
      bus('a').listen((_data, respond) => respond(1));
      bus.send('a', 'mute');
      await bus('a').broadcastAndWait(1);
      await expect(bus('a').request()).rejects.toMatchObject({ name: 'QuickListenerNoListenerError' });
      await bus('a').done();
      expect(await items).toEqual([]);
      expect(wait.value).toBeInstanceOf(QuickListenerClosedError);
    });

    it('delivers again in the next life of a key that ended muted', async () => {
      const { bus, log, note } = setUpWith('key', MUTING);
      bus('a').listen(note('old'));
      bus.send('a', 'mute');
      bus('a').broadcast('lost');
      void bus('a').done();
      bus('a').listen(note('new')).broadcast(1);
      await settle();
      expect(log).toEqual(['new:1']);
    });

    it('refuses newcomers without "admits", and leaves the bus as it was', async () => {
      const { bus } = setUpWith('key', { active: { tags: ['delivers'] } });
      bus('a').listen(() => {});
      const error = thrownBy(() => bus(['b', 'a']).listen(() => {}));
      expect(error).toBeInstanceOf(QuickListenerClosedError);
      expect(error.message).toContain('key "a" in its state "active"');
      expect(() => bus('a').stream()).toThrow(QuickListenerClosedError);
      for (const method of ['waitForNewData', 'waitForNewEvent', 'waitForResponse', 'request']) {
        await expect(bus('a')[method]()).rejects.toThrow(QuickListenerClosedError);
      }
      expect(bus.stats()).toEqual({ ...EMPTY, keys: 1, listeners: 1 });
    });

    it('keeps an empty key that is not "evictable"', () => {
      const { bus } = setUp({
        maxIdleKeys: 0,
        machines: { key: edit('key', { idle: { tags: ['admits'] } }) },
      });
      bus('a')
        .listen(() => {})
        .dispose();
      expect(bus.state('a')).toBe('idle');
    });

    it('lets a guard spare a key from eviction', () => {
      const evict = { guard: ({ context }) => context.key !== 'kept', target: 'done' };
      const { bus } = setUp({ maxIdleKeys: 0, machines: { key: edit('key', { idle: { on: { evict } } }) } });
      bus(['kept', 'other'])
        .listen(() => {})
        .dispose();
      expect(bus.keys()).toEqual(['kept']);
    });

    it('reads tags through nested states, and names the top-level one', async () => {
      const states = { loud: { tags: 'delivers', on: { mute: 'quiet' } }, quiet: { on: { unmute: 'loud' } } };
      const { bus, log, note } = setUpWith('key', { active: { tags: 'admits', initial: 'loud', states } });
      bus('a').listen(note('a')).broadcast(1);
      bus.send('a', 'mute');
      bus('a')
        .listen(note('b'), { onDone: note('done') })
        .broadcast(2);
      expect(bus.state('a')).toBe('active');
      await bus('a').done();
      expect(log).toEqual(['a:1', 'done']);
    });
  });

  describe('the end of a key', () => {
    it.each(['draining', 'done'])('closes its members as done() would when it goes to %s', async (target) => {
      const { bus, clock, log, note } = setUpWith('key', { active: { after: { 1000: target } } });
      bus('a').listen(note('a'), { onDone: note('done') });
      const wait = track(bus('a').waitForResponse());
      const items = collect(bus('a').stream());
      const onlooker = track(bus().waitForNewEvent({ events: ['done'] }));
      bus('a').broadcast('before');
      clock.increment(1000);
      bus('a').broadcast('after');
      await settle();
      expect(log).toEqual(['a:before', 'done']);
      expect(await items).toEqual(['before']);
      expect(wait.value).toBeInstanceOf(QuickListenerClosedError);
      expect(onlooker.value).toMatchObject({ type: 'done', key: 'a' });
      expect(bus.stats()).toEqual(EMPTY);
      expect(registryOf(bus).children.size).toBe(0);
    });

    it('closes the very listener whose joining ends it', async () => {
      const { bus, log, note } = setUpWith('key', { idle: { on: { join: 'done' } } });
      bus('a')
        .listen(note('a'), { onDone: note('done') })
        .broadcast(1);
      const wait = track(bus('b').waitForNewData());
      await settle();
      expect(log).toEqual(['done']);
      expect(wait.value).toBeInstanceOf(QuickListenerClosedError);
      expect(bus.stats()).toEqual(EMPTY);
    });

    it('calls onDone once when done() goes straight to a final state', async () => {
      const { bus, log, note } = setUpWith('key', { active: { on: { done: 'done' } } });
      await bus('a')
        .listen(note('a'), { onDone: note('done') })
        .broadcast(1)
        .done();
      await settle();
      expect(log).toEqual(['a:1', 'done']);
    });

    it('stays open when a guard turns done() down', async () => {
      const done = { guard: ({ context }) => context.key !== 'kept', target: 'draining' };
      const { bus, log, note } = setUpWith('key', { active: { on: { done } } });
      for (const key of ['kept', 'other']) bus(key).listen(note(key), { onDone: note(`${key} done`) });
      await bus().done();
      await bus('kept').broadcastAndWait(1);
      expect(log).toEqual(['other done', 'kept:1']);
      expect(bus.keys()).toEqual(['kept']);
    });

    it('can put done() off until a delay has passed', async () => {
      const { bus, clock, log, note } = setUpWith('key', {
        active: { on: { done: 'lingering' } },
        lingering: { tags: 'delivers', after: { 100: 'draining' }, on: { done: {} } },
      });
      await bus('a')
        .listen(note('a'), { onDone: note('done') })
        .done();
      bus('a').broadcast(1);
      clock.increment(100);
      await settle();
      expect(log).toEqual(['a:1', 'done']);
      expect(bus.stats()).toEqual(EMPTY);
    });

    it('takes a delay above 2³¹ ms, and leaves no timer when it ends sooner', async () => {
      const { bus, clock } = setUpWith('key', { idle: { after: { [2 ** 32]: 'done' } } });
      bus(['a', 'b'])
        .listen(() => {})
        .dispose();
      clock.increment(2 ** 31);
      expect(bus.keys()).toEqual(['a', 'b']);
      await bus().done();
      expect(clock.timeouts.size).toBe(0);
    });
  });

  describe('own implementations', () => {
    it('runs named actions, guards and delays beside the built-in ones', () => {
      const seen = [];
      const key = setup({
        actions: {
          note: ({ context, event }) => seen.push([context.key, event.type, context.countMembers()]),
        },
        guards: { isTemporary: ({ context }) => context.key.startsWith('tmp:') },
        delays: { grace: ({ context }) => context.key.length },
      }).createMachine(
        edit('key', {
          active: { entry: 'note', exit: 'note' },
          idle: { after: { grace: { guard: 'isTemporary', target: 'done' } } },
        }),
      );
      const { bus, clock } = setUp({ machines: { key } });
      for (const name of ['tmp:a', 'b'])
        bus(name)
          .listen(() => {})
          .dispose();
      clock.increment(4);
      expect(bus.keys()).toEqual(['tmp:a', 'b']);
      clock.increment(1);
      expect(bus.keys()).toEqual(['b']);
      expect(seen.slice(0, 2)).toEqual([
        ['tmp:a', 'join', 1],
        ['tmp:a', 'leave', 0],
      ]);
    });

    it('prefers an own implementation to the built-in one, on that bus alone', () => {
      const own = setUp({ machines: { key: keyMachine.provide({ guards: { isEmpty: () => false } }) } }).bus;
      const plain = setUp().bus;
      for (const bus of [own, plain])
        bus('a')
          .listen(() => {})
          .dispose();
      expect([own.state('a'), plain.state('a')]).toEqual(['active', 'idle']);
    });

    it.each([
      ['an object', { left: 2 }],
      ['a function of the facts', ({ input }) => ({ left: input.key.length + 1 })],
    ])('keeps a context for each life of each key, made from %s', (_name, context) => {
      const spend = assign({ left: ({ context }) => context.left - 1 });
      const always = { guard: ({ context }) => context.left === 0, target: 'draining' };
      const { bus } = setUpWith(
        'key',
        { active: { always, on: { spend: { actions: spend } } } },
        { context },
      );
      bus(['a', 'b']).listen(() => {});
      for (const key of ['a', 'b', 'a']) bus.send(key, 'spend');
      expect([bus.state('a'), bus.state('b')]).toEqual(['draining', 'active']);
      bus('a').listen(() => {});
      bus.send('a', 'spend');
      expect(bus.state('a')).toBe('active');
    });

    it('runs the exported machines as the built-in ones', async () => {
      const { bus } = setUp({ machines: { key: keyMachine, wait: waitMachine, response: responseMachine } });
      const next = bus('a').waitForNewData();
      bus('a').listen((data, respond) => respond(data + 1));
      expect([await bus('a').request(1), await next]).toEqual([2, 1]);
    });
  });

  describe('actions that call the bus', () => {
    function setUpActing(changes) {
      const key = createMachine(edit('key', changes), {
        actions: { act: ({ context }) => world.act?.(context.key) },
      });
      const world = { ...setUp({ machines: { key } }), act: undefined };
      return world;
    }

    it('can broadcast, also to the listener that is joining', async () => {
      const world = setUpActing({ active: { entry: 'act' } });
      world.act = (key) => world.bus(key).broadcast('welcome');
      world.bus('a').listen(world.note('a'));
      await settle();
      expect([world.log, world.unhandled]).toEqual([['a:welcome'], []]);
    });

    it.each([
      ['by the state that is being entered', (call) => call(), ['a:unmuted']],
      ['by the new state from a microtask', queueMicrotask, ['a:unmuted']],
    ])('have a broadcast on their own key judged %s', async (_name, schedule, heard) => {
      const unmute = { target: 'active', actions: 'act' };
      const world = setUpActing({
        ...MUTING,
        muted: { ...MUTING.muted, on: { ...MUTING.muted.on, unmute } },
      });
      world.act = (key) => schedule(() => world.bus(key).broadcast('unmuted'));
      world.bus('a').listen(world.note('a'));
      for (const event of ['mute', 'unmute']) world.bus.send('a', event);
      await settle();
      expect(world.log).toEqual(heard);
    });

    it('can broadcast to other keys', async () => {
      const world = setUpActing({ active: { entry: 'act' } });
      world.bus('log').listen(world.note('log'));
      world.act = (key) => world.bus('log').broadcast(key);
      world.bus('a').listen(null);
      await settle();
      expect([world.log, world.unhandled]).toEqual([['log:a'], []]);
    });

    it.each(['idle', 'active'])(
      'can listen on other keys and on their own, on entering %s',
      async (state) => {
        const world = setUpActing({ [state]: { entry: 'act' } });
        world.act = (key) => key === 'a' && world.bus(['a', 'b']).listen(world.note('added'));
        world.bus('a').listen(world.note('first')).broadcast(1);
        await settle();
        expect(world.log.toSorted((a, b) => a.localeCompare(b))).toEqual(['added:1', 'first:1']);
        expect([world.bus.state('a'), world.bus.state('b'), world.unhandled]).toEqual([
          'active',
          'active',
          [],
        ]);
      },
    );

    it('can finish their own key from a microtask, and await its listeners', async () => {
      const world = setUpActing({ active: { on: { finish: { actions: 'act' } } } });
      const { bus, log, note } = world;
      world.act = (key) => queueMicrotask(() => void bus(key).done().then(note('resolved')));
      bus('a').listen(null, { onDone: () => Promise.resolve().then().then().then().then(note('done')) });
      const events = bus().events();
      bus.send('a', 'finish');
      await settle();
      expect(log).toEqual(['done', 'resolved']);
      expect(bus.stats()).toEqual({ ...EMPTY, listeners: 1, backlog: 1 });
      await events.return();
    });

    it('can finish another key as their own drains', async () => {
      const world = setUpActing({ draining: { entry: 'act' } });
      const { bus, log, note } = world;
      world.act = (key) => key === 'parent' && bus('child').done();
      for (const key of ['parent', 'child']) bus(key).listen(null, { onDone: note(key) });
      await bus('parent').done();
      expect([log, bus.keys()]).toEqual([['child', 'parent'], []]);
    });

    it('can dispose the handle that is joining', async () => {
      const world = setUpActing({ active: { entry: 'act' } });
      const handle = world.bus('a');
      world.act = () => handle.dispose();
      handle.listen(world.note('a')).broadcast(1);
      await settle();
      expect([world.log, world.unhandled, world.bus.state('a')]).toEqual([[], [], 'idle']);
      expect(world.bus.stats()).toEqual({ ...EMPTY, keys: 1 });
    });
  });

  describe.each([
    ['wait', 'waitForNewData'],
    ['response', 'waitForResponse'],
  ])('a %s chart', (kind, method) => {
    it('can give every call a deadline', async () => {
      const { bus, clock } = setUpWith(kind, { pending: { after: { 50: 'timedOut' } } });
      const outcomes = [track(bus('a')[method]()), track(bus('a')[method]({ onTimeout: () => 'late' }))];
      clock.increment(50);
      await settle();
      expect(outcomes.map(({ value }) => value)).toEqual([expect.any(QuickListenerTimeoutError), 'late']);
      expect(bus.stats()).toEqual({ ...EMPTY, keys: 1 });
    });

    it('can take a second round of its timeout', async () => {
      const timeout = [
        { guard: ({ context }) => context.isSecond, target: 'timedOut' },
        { actions: assign({ isSecond: true }), target: 'pending', reenter: true },
      ];
      const { bus, clock } = setUpWith(kind, { pending: { on: { timeout } } });
      const outcome = track(bus('a')[method]({ timeout: 10 }));
      for (const status of ['pending', 'rejected']) {
        clock.increment(10);
        await settle();
        expect(outcome.status).toBe(status);
      }
    });

    it('rejects the call if it ends with no outcome, also as it starts', async () => {
      const { bus, unhandled } = setUpWith(kind, { pending: { always: 'gone' }, gone: { type: 'final' } });
      await expect(bus('a')[method]({ timeout: 5 })).rejects.toThrow('its chart ended in "gone"');
      expect([bus.stats(), unhandled]).toEqual([{ ...EMPTY, keys: 1 }, []]);
    });

    it('sees the keys and the method of its call', () => {
      const seen = [];
      const entry = ['armDeadline', ({ context }) => seen.push(context)];
      track(setUpWith(kind, { pending: { entry } }).bus(['a', 'b'])[method]());
      expect(seen).toMatchObject([{ keys: ['a', 'b'], method }]);
    });
  });

  it('lets a wait chart pass over the first data', async () => {
    const { on } = edit('wait', {}).states.pending;
    const { bus } = setUpWith('wait', { pending: { on: { data: 'second' } }, second: { on } });
    const next = bus('a').waitForNewData();
    bus('a').broadcast(1).broadcast(2);
    expect(await next).toBe(2);
  });

  it('lets a response chart pass over error responses', async () => {
    const respond = { guard: ({ event }) => !event.isError, target: 'answered' };
    const { bus } = setUpWith('response', { pending: { on: { respond } } });
    bus('a').listen((_data, reply) => reply(new Error('no')));
    bus('a').listen((_data, reply) => reply('yes'));
    expect(await bus('a').request()).toBe('yes');
  });

  it('rejects a wait whose chart ends with no outcome, and names the state', async () => {
    const { bus } = setUpWith('wait', { resolved: { entry: undefined } });
    const next = bus('a').waitForNewData();
    bus('a').broadcast();
    await expect(next).rejects.toThrow('its chart ended in "resolved"');
  });
});
