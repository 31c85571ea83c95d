import { mock } from 'node:test';
import { inspect } from 'node:util';
import { createPinia, defineStore } from 'pinia';
import sinon from 'sinon';
import { describe, expect, it, vi } from 'vitest';
import { reactive, ref } from 'vue';
import { createBus, QuickListener, QuickListenerTypeError } from '../../src/index.js';
import { collect, EMPTY, settle, setUp, throwing, track } from '../harness.js';

/** Wraps every object that is read through it, as reactive libraries do. */
const deepProxy = (target) =>
  new Proxy(target, {
    get(object, name, receiver) {
      const value = Reflect.get(object, name, receiver);
      return typeof value === 'object' && value && !Object.isFrozen(value) ? deepProxy(value) : value;
    },
  });

describe('methods-are-bound', () => {
  it.each([
    ['a ref', (value) => ref(value).value],
    ['a reactive object', (value) => reactive({ value }).value],
    ['a Pinia store', (value) => defineStore('store', { state: () => ({ value }) })(createPinia()).value],
    ['a deep proxy', deepProxy],
  ])('lets a bus, a handle and a stream work inside %s', async (_name, wrap) => {
    const world = setUp();
    const bus = wrap(world.bus);
    const handle = wrap(bus('a'));
    const stream = wrap(handle.stream());
    handle.listen((data, respond) => respond(data + 1));
    handle.pause();
    handle.resume();
    expect([await handle.request(1), (await stream.next()).value, handle.keys]).toEqual([2, 1, ['a']]);
    handle.dispose();
    expect([await collect(stream), bus.stats()]).toEqual([[], { ...EMPTY, keys: 1 }]);
  });

  it('lets every method work detached, and keeps its identity', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a');
    const { listen, broadcast, broadcastAndWait, request, waitForNewData, pause, resume, dispose } = handle;
    const next = waitForNewData();
    expect([listen(note('a')), pause(), resume(), broadcast(1)]).toEqual([handle, handle, handle, handle]);
    await broadcastAndWait(2);
    const asked = track(request(3));
    dispose();
    await settle();
    expect([log, await next, asked.status, handle.dispose]).toEqual([['a:1', 'a:2'], 1, 'rejected', dispose]);
  });

  it('serves as an event handler, a promise callback and a clean-up', async () => {
    const { bus, log, note } = setUp();
    const button = new EventTarget();
    const handle = bus('a').listen((event) => log.push(event.type), { onDone: note('done') });
    button.addEventListener('click', handle.broadcast);
    button.dispatchEvent(new Event('click'));
    // oxlint-disable-next-line typescript/no-misused-promises -- `finally` does wait for a promise
    await Promise.resolve().finally(handle.done);
    const cleanUp = bus('b').listen(null).dispose;
    cleanUp();
    expect([log, bus.stats().listeners]).toEqual([['click', 'done'], 0]);
  });

  it.each(['listen', 'broadcast'])('lets a test spy on %s of one handle', (method) => {
    const { bus } = setUp();
    const handle = bus('a');
    const spy = vi.spyOn(handle, method);
    expect(handle[method](null)).toBe(handle);
    bus('a')[method](null);
    spy.mockRestore();
    expect(handle[method](null)).toBe(handle);
    expect(bus.stats()[method === 'listen' ? 'listeners' : 'queued']).toBe(3);
  });

  describe.each(['listen', 'broadcast', 'done'])('a stub of %s', (method) => {
    it.each([
      ['sinon.stub', (object, fake) => sinon.stub(object, method).callsFake(fake)],
      ['sinon.replace', (object, fake) => sinon.replace(object, method, fake)],
      ["node:test's mock.method", (object, fake) => mock.method(object, method, fake)],
      ['vi.spyOn', (object, fake) => vi.spyOn(object, method).mockImplementation(fake)],
    ])('by %s works on a handle and on its prototype', (_name, stub) => {
      const { bus } = setUp();
      for (const pick of [(handle) => handle, Object.getPrototypeOf]) {
        const handle = bus('a');
        stub(pick(handle), () => 'stubbed');
        const results = [handle[method](null), handle[method](null), handle[method](null)];
        sinon.restore();
        mock.reset();
        vi.restoreAllMocks();
        expect(results).toEqual(['stubbed', 'stubbed', 'stubbed']);
        expect(handle[method](null)).not.toBe('stubbed');
        // Some restore a method by leaving an unbound copy of it.
        delete pick(handle)[method];
      }
    });
  });

  it('gives the same method at each read, and none of them to structuredClone', () => {
    const handle = createBus()('a');
    for (const each of [handle, Object.freeze(createBus()('a'))]) {
      const read = () => [each.broadcast, each.dispose];
      expect([read(), read()]).toEqual([read(), read()]);
    }
    expect(structuredClone({ handle })).toEqual({ handle: { keys: ['a'] } });
  });

  it("shows a request's respond in a line", async () => {
    const handle = createBus()('a').listen((_data, respond) => respond(inspect(respond)));
    expect(await handle.request()).toMatch(/^.*request\(\) on key "a".*$/);
  });

  it('shows a handle and a bus in a line', () => {
    const bus = createBus();
    expect([bus('a').keys, bus(['a', 'b', 'a']).keys, bus().keys]).toEqual([['a'], ['a', 'b'], null]);
    expect([bus('a').listen(null), bus(), bus.matching('a.*')].map((handle) => inspect(handle))).toEqual([
      '[Handle on key "a"]',
      '[Handle on the null key]',
      '[Handle on pattern "a.*"]',
    ]);
    expect(inspect(bus)).toMatch(/^\[Bus .*keys\W+1.*\]$/);
    expect(inspect(QuickListener)).toMatch(/^\[Bus .*\]$/);
  });

  it('lets a method that has been used be assigned to, and reads like any object', () => {
    const handle = createBus()('a').broadcast().broadcast();
    const prototype = Object.getPrototypeOf(handle);
    handle.broadcast = 'replaced';
    expect([handle.broadcast, handle.missing]).toEqual(['replaced', undefined]);
    expect(Reflect.get(handle, '__proto__')).toBe(prototype);
    expect(Reflect.get(prototype, 'listen', undefined)).toBeTypeOf('function');
  });
});

describe('slips-are-refused', () => {
  it.each([
    (bus) => bus().done('a'),
    (bus) => bus().done(['a']),
    (bus) => bus('a').done('b'),
    (bus) => bus(['a', 'b']).done('a'),
    (bus) => bus().dispose('a'),
    (bus) => bus().pause('a'),
    (bus) => bus().latest('a'),
    (bus) => bus().resume('a'),
    (bus) => bus('a', 'b'),
    (bus) => bus('a', () => {}),
    (bus) => bus().broadcast('a', 1),
    () => QuickListener('a', 'b'),
  ])('refuses %s, and leaves the bus as it was', async (slip) => {
    const { bus, log, note } = setUp();
    bus(['a', 'b']).listen(note('data'), { onDone: note('done') });
    await expect((async () => slip(bus))()).rejects.toThrow(QuickListenerTypeError);
    await settle();
    expect([log, bus.keys()]).toEqual([[], ['a', 'b']]);
  });

  it('takes what map, forEach and then pass along', async () => {
    const { bus, log, note } = setUp();
    const handles = [...['a', 'b'].map(bus), ...Array.from(['c'], bus)];
    for (const handle of handles) handle.listen(note(handle.keys[0]));
    ['x', 'y'].forEach(bus('a').broadcast);
    const all = createBus()();
    expect([...Array.from(['x'], all.broadcast), ...Array.from(['x'], all.broadcast.bind(all))]).toEqual([
      all,
      all,
    ]);
    await Promise.resolve('b').then(handles[0].done);
    await Promise.resolve('c').then(handles[1].done.bind(handles[1]));
    expect([log, bus.keys()]).toEqual([['a:x', 'a:y'], ['c']]);
  });

  it('takes no index for the options of a detached method, and still takes options', async () => {
    const { request } = createBus()('a').listen((data, respond) => data > 0 && respond(data * 2));
    expect(await Promise.all([1, 2].map(request))).toEqual([2, 4]);
    expect(await request(0, { timeout: 0, onTimeout: () => 'late' })).toBe('late');
  });

  it.each(['type', 'guard', 'where'])(
    'does not call a listener that its own %s has disposed',
    async (option) => {
      const { bus, log, note } = setUp();
      const handle = bus('a');
      const check = () => {
        handle.dispose();
        return { value: 1 };
      };
      handle.listen(note('a'), {
        [option]: option === 'type' ? { '~standard': { validate: check } } : check,
      });
      await bus('a').broadcastAndWait(1);
      expect(log).toEqual([]);
    },
  );

  it('refuses a predicate as type, and still takes an old-style class', async () => {
    function isEven(number) {
      return number % 2 === 0;
    }
    function Point(x) {
      if (x === undefined) throw new Error('A point needs x.');
      this.x = x;
    }
    function Marker() {}
    const { bus } = setUp();
    expect(() => bus('a').listen(null, { type: isEven })).toThrow('a predicate goes in guard');
    await expect(bus('a').waitForNewData({ type: isEven })).rejects.toThrow('a predicate goes in guard');
    expect(bus.stats()).toEqual(EMPTY);
    for (const type of [Point, Marker, Map, Object]) {
      const data = type === Point ? new Point(1) : new type();
      const next = bus('a').waitForNewData({ type });
      bus('a').broadcast(data);
      expect(await next).toBe(data);
    }
  });

  it('ignores an extra argument that is no slip', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('a'));
    handle.broadcast('text', 'extra');
    bus().broadcast(1, 'extra');
    await handle.done('a');
    expect(log).toEqual(['a:text', 'a:1']);
  });

  it('tells a predicate by its source and its bare prototype', () => {
    function isClassic(value) {
      return value === 'classic';
    }
    function Made() {
      return Object.create(null);
    }
    Made.prototype.method = () => {};
    const { bus } = setUp();
    expect(() => bus('a').listen(null, { type: isClassic })).toThrow('The option type must be a class');
    expect(() => bus('a').listen(null, { type: Made })).not.toThrow();
  });

  it.each(['latest', 'dispose', 'pause', 'resume'])('names %s when it refuses a key', (method) => {
    expect(() => createBus()()[method]('a')).toThrow(`as in bus(key).${method}()`);
  });

  it('refuses a key through a reactive proxy too', () => {
    expect(() => reactive(createBus()()).dispose('a')).toThrow(QuickListenerTypeError);
  });
});

describe('errors-say-where', () => {
  const twoFailing = (handle) => handle.listen(throwing('x')).listen(throwing('y'));

  it.each([
    ['QuickListenerTimeoutError', (handle) => handle.waitForNewData({ timeout: 1 })],
    ['QuickListenerTimeoutError', (handle) => handle.stream({ timeout: 1 }).next()],
    [
      'QuickListenerTimeoutError',
      (handle, bus) => handle.listen(() => new Promise(() => {})).broadcast() && bus.shutdown({ timeout: 1 }),
    ],
    ['QuickListenerNoListenerError', (handle) => handle.request()],
    ['AggregateError', (handle) => twoFailing(handle).request()],
    ['AggregateError', (handle) => twoFailing(handle).requestAll()],
    ['AggregateError', (handle) => twoFailing(handle).broadcastAndWait()],
  ])('names the awaiting callers in the %s of %s', async (name, call) => {
    const bus = createBus();
    async function chargeCard() {
      await call(bus('a'), bus);
    }
    async function checkOut() {
      await chargeCard();
    }
    const { stack } = await checkOut().catch((error) => error);
    // Node's own frames come first if another timer is due at the same time.
    expect(stack.replaceAll(/^.*node:internal.*\n/gm, '')).toMatch(
      new RegExp(`^${name}: .*\\n.*chargeCard .*\\n.*checkOut `),
    );
  });

  it.each([
    ['done()', (bus) => bus('b').done()],
    ['broadcastAndWait()', (bus) => bus('b').broadcastAndWait()],
    ['an answered request', (bus) => bus('b').request()],
    ['a refused request', (bus) => bus('b').request('refuse')],
    ['a read of a stream', (bus) => bus('b').stream().next(bus('b').broadcast())],
  ])('rejects before %s that follows it settles', async (_name, next) => {
    const bus = createBus();
    bus('b').listen((data, respond) => respond(data && new Error(data)));
    await expect(Promise.race([bus('a').request(), next(bus)])).rejects.toThrow('reached no listener');
  });

  it("leaves the stack of a listener's own failure alone", async () => {
    const failure = new Error('mine');
    const { stack } = failure;
    await expect(createBus()('a').listen(throwing(failure)).request()).rejects.toBe(failure);
    expect(failure.stack).toBe(stack);
  });

  it('delays no later call once it has rejected', async () => {
    const bus = createBus();
    await bus('a')
      .request()
      .catch(() => {});
    const handle = bus('a');
    const closed = track(handle.waitForNewData());
    handle.dispose();
    await Promise.resolve();
    expect(closed.status).toBe('rejected');
  });
});
