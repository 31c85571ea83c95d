import { describe, expect, it } from 'vitest';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { QuickListenerNoListenerError, QuickListenerTypeError } from '../../src/index.js';
import {
  circuitBreaker,
  debounce,
  expireIdle,
  finishAfter,
  holdUntil,
  retry,
  throttle,
} from '../../src/recipes/index.js';
import { deferred, EMPTY, range, settle, setUp, throwing, thrownBy, track } from '../harness.js';

const FAILURE = new Error('failure');

function setUpOn(machines, options = {}) {
  const scene = setUp({ machines, ...options });
  const pass = async (...times) => {
    await settle();
    for (const time of times) {
      scene.clock.increment(time);
      await settle();
    }
  };
  return { ...scene, pass };
}

describe('recipes-are-charts', () => {
  describe('circuitBreaker', () => {
    const key = circuitBreaker({ failures: 2, cooldown: 100 });

    it('opens on requests that time out, fails the next at once, and closes at a good answer', async () => {
      const { bus, pass } = setUpOn({ key });
      bus('a').listen((data, respond) => (data === 'hang' ? deferred().promise : respond(data)));
      range(2).forEach(() => track(bus('a').request('hang', { timeout: 10 })));
      await pass(10);
      const refusal = await bus('a')
        .request(1)
        .catch((error) => error);
      expect(refusal).toBeInstanceOf(QuickListenerNoListenerError);
      expect(refusal.message).toContain('"open"');
      await pass(100);
      expect([bus.state('a'), await bus('a').request(2)]).toEqual(['halfOpen', 2]);
      await pass();
      expect(bus.state('a')).toBe('closed');
    });

    it('does not take a request that reaches nobody for its probe', async () => {
      const { bus, pass } = setUpOn({ key });
      const listener = bus('a').listen(throwing(FAILURE)).broadcast(1).broadcast(2);
      await pass(100);
      listener.dispose();
      await expect(bus('a').request(3)).rejects.toBeInstanceOf(QuickListenerNoListenerError);
      await pass();
      expect(bus.state('a')).toBe('halfOpen');
    });

    it('waits for a probe that is slower than the cooldown, for up to a minute', async () => {
      const { bus, pass } = setUpOn({ key });
      bus('a').listen((call) => call());
      bus('a').broadcast(throwing(FAILURE)).broadcast(throwing(FAILURE));
      await pass(100);
      bus('a').broadcast(() => deferred().promise);
      await pass(59_999);
      expect(bus.state('a')).toBe('halfOpen');
      await pass(1);
      expect(bus.state('a')).toBe('open');
    });

    it('is outlasted by a retry whose delay covers the cooldown', async () => {
      const { bus, pass } = setUpOn({ key, response: retry({ attempts: 4, delay: 20 }) });
      let calls = 0;
      bus('a').listen((_data, respond) => respond(++calls > 2 ? 'answer' : FAILURE));
      const request = track(bus('a').request(1));
      await pass(20, 40, 80);
      expect([request.value, calls, bus.state('a')]).toEqual(['answer', 3, 'closed']);
    });
  });

  describe('finishAfter', () => {
    it('answers the requests that it delivered, in whatever order they end, before it is done', async () => {
      const { bus, log, note, pass } = setUpOn({ key: finishAfter(2) });
      const works = range(3).map(deferred);
      bus('a').listen(async ({ promise }, respond) => respond(await promise), { onDone: note('done') });
      const requests = works.map((work) => track(bus('a').request(work)));
      await pass();
      works[1].resolve('second');
      await pass();
      expect(log).toEqual([]);
      works[0].resolve('first');
      await pass();
      expect(requests.map(({ value }) => value)).toEqual([
        'first',
        'second',
        expect.any(QuickListenerNoListenerError),
      ]);
      expect([log, bus.stats()]).toEqual([['done'], EMPTY]);
    });

    it('ends a stream, and counts what a wait took', async () => {
      const { bus } = setUpOn({ key: finishAfter(3) });
      await Promise.all([bus('a').waitForNewData(), bus('a').broadcastAndWait(0)]);
      const [stream, items] = [bus('a').stream(), []];
      for (const number of [1, 2, 3]) bus('a').broadcast(number);
      for await (const item of stream) items.push(item);
      expect(items).toEqual([1, 2]);
    });

    it.each(['timeout', 'abort'])('is done when an unanswered request ends by its %s', async (way) => {
      const { bus, pass } = setUpOn({ key: finishAfter(1) });
      const controller = new AbortController();
      bus('a').listen(() => {});
      track(bus('a').request(1, { timeout: 5, signal: controller.signal }));
      await pass();
      if (way === 'abort') controller.abort();
      await pass(way === 'abort' ? 0 : 5);
      expect(bus.stats()).toEqual(EMPTY);
    });
  });

  describe('debounce', () => {
    it('answers the last request, and fails those that it replaces', async () => {
      const { bus, pass } = setUpOn({ key: debounce(10) });
      bus('a').listen((data, respond) => respond(data));
      const requests = ['t', 'te', 'tea'].map((text) => track(bus('a').request(text)));
      await pass(10);
      expect(requests.map(({ value }) => value.name ?? value)).toEqual([
        'QuickListenerNoListenerError',
        'QuickListenerNoListenerError',
        'tea',
      ]);
    });

    it('delivers at shutdown what it holds, and leaves no timer', async () => {
      const timers = new Set();
      const clock = {
        setTimeout: (fire) => (timers.add(fire), fire),
        clearTimeout: (fire) => timers.delete(fire),
      };
      const { bus, log, note } = setUpOn({ key: debounce(10) }, { clock });
      bus('a').listen(note('a')).broadcast(1).broadcast(2);
      await bus.shutdown();
      expect([log, timers.size, bus.stats()]).toEqual([['a:2'], 0, EMPTY]);
    });
  });

  describe('holdUntil', () => {
    it('holds a request for a listener that comes later', async () => {
      const { bus, pass } = setUpOn({ key: holdUntil('db:ready') });
      const request = bus('a').request(1);
      await pass();
      bus('a').listen((data, respond) => respond(data + 1));
      expect([bus.send('a', 'db:ready'), bus.send('a', 'db:ready'), await request]).toEqual([true, true, 2]);
    });

    it('holds broadcasts for a listener that comes later, once listen(null) has made the key', async () => {
      const { bus, log, note, unheard, pass } = setUpOn({ key: holdUntil('ready') });
      bus('a').broadcast(1).listen(null).broadcast(2);
      await pass();
      bus('a').listen(note('a'));
      bus.send('a', 'ready');
      await pass();
      expect([log, unheard]).toEqual([['a:2'], [[1, 'no-listener']]]);
    });
  });

  it.each([
    [throttle, 1000 / 60, 'after 17ms'],
    [debounce, 0, 'after 0'],
    [expireIdle, 2 ** 31, 'after 2147483648ms'],
    [finishAfter, 1000, 'delivered999 --> finishing'],
    [circuitBreaker, { failures: 1000, cooldown: 1 }, 'failed999 --> open'],
    [circuitBreaker, { failures: 1, cooldown: 0 }, 'healthy --> open'],
    [retry, { attempts: 100, delay: 1000 }, 'attempt100'],
    [retry, { attempts: 1, delay: 0 }, 'attempt1'],
  ])('can draw, read back and run %o at the edge %j', (recipe, argument, line) => {
    const diagram = diagramFromMachine(recipe(argument));
    expect(diagram).toContain(line);
    const { bus } = setUpOn({ [recipe === retry ? 'response' : 'key']: machineFromDiagram(diagram) });
    bus('a').listen(null);
    expect(bus.keys()).toEqual(['a']);
  });

  it.each([
    [throttle, '100', 'throttle(): the time must be a number of milliseconds'],
    [debounce, undefined, 'debounce(): the time must be a number of milliseconds'],
    [debounce, -1, 'but received -1'],
    [expireIdle, NaN, 'but received NaN'],
    [expireIdle, Infinity, 'but received Infinity'],
    [finishAfter, 0, 'finishAfter(): the count must be a whole number from 1 to 1000'],
    [finishAfter, 1.5, 'but received 1.5'],
    [finishAfter, 1001, 'but received 1001'],
    [circuitBreaker, undefined, 'circuitBreaker(): the options must be an object'],
    [circuitBreaker, { failures: 3 }, 'circuitBreaker(): cooldown must be'],
    [circuitBreaker, { failures: 3, coolDown: 1 }, 'but received "coolDown"'],
    [circuitBreaker, { failures: 3, cooldown: 1, probeTimeout: null }, 'probeTimeout must be'],
    [retry, 3, 'retry(): the options must be an object'],
    [retry, { attempts: Infinity, delay: 1 }, 'retry(): attempts must be a whole number from 1 to 100'],
    ...[undefined, '', 'done', 'bus.success', 'user.*'].map((event) => [
      holdUntil,
      event,
      'a name of your own',
    ]),
  ])('refuses %o with %j', (recipe, argument, message) => {
    const error = thrownBy(() => recipe(argument));
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain(message);
  });
});
