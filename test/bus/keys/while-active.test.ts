import { describe, expect, it } from 'vitest';
import { QuickListenerTypeError } from '../../../src/index.js';
import { holdUntil } from '../../../src/recipes/index.js';
import { EMPTY, settle, setUp, throwing } from '../../harness.js';

function setUpWatch(options = {}) {
  const scene = setUp(options);
  const start = (key) => {
    scene.log.push(`start ${key}`);
    return () => scene.log.push(`stop ${key}`);
  };
  return { ...scene, start, join: (key) => scene.bus(key).listen(() => {}) };
}

describe('while-active', () => {
  it('starts with the first member and stops after the last, at once, and is no member', () => {
    const { bus, log, start, join } = setUpWatch();
    bus('a').whileActive(start);
    expect(bus.stats()).toEqual(EMPTY);
    const [first, second] = [join('a'), join(['a', 'b'])];
    first.dispose();
    expect(log).toEqual(['start a']);
    second.dispose();
    join('a');
    expect(log).toEqual(['start a', 'stop a', 'start a']);
  });

  it('starts for a key that is active already, and stops at dispose()', () => {
    const { bus, log, start, join } = setUpWatch();
    join('a');
    bus(['a', 'b']).whileActive(start).dispose();
    join('b');
    expect(log).toEqual(['start a', 'stop a']);
  });

  it('follows each key of a pattern, which null-key and pattern listeners do not make active', () => {
    const { bus, log, start, join } = setUpWatch();
    bus
      .matching('price.*')
      .whileActive(start)
      .listen(() => {});
    join(null);
    join(['price.gold', 'news', 'price.tin']);
    expect(log).toEqual(['start price.gold', 'start price.tin']);
  });

  it('lets start broadcast to the member that caused it', async () => {
    const { bus, log, note } = setUp();
    bus('a').whileActive((key) => void bus(key).broadcast('hello'));
    expect(await bus('a').waitForNewData({ timeout: 10 })).toBe('hello');
    bus('a').listen(note('once'), { once: true });
    await bus.settled();
    expect(log).toEqual(['once:hello']);
  });

  it('stays started for a paused listener, and for a key whose chart holds', async () => {
    const { bus, log, start, join } = setUpWatch({ machines: { key: holdUntil('ready') } });
    bus('a').whileActive(start);
    join('a').pause().broadcast(1);
    await bus.settled();
    expect(log).toEqual(['start a']);
  });

  it("outlives its key's done(), and ends at a null-key one", async () => {
    const { bus, log, start, join } = setUpWatch();
    bus('a').whileActive(start);
    void join('a').done();
    join('a');
    await bus.shutdown();
    join('a');
    expect(log).toEqual(['start a', 'stop a', 'start a', 'stop a']);
  });

  it('cleans up once when start disposes its own handle', () => {
    const { bus, log, start, join } = setUpWatch();
    const handle = bus('a').whileActive((key) => {
      handle.dispose();
      return start(key);
    });
    join('a');
    expect(log).toEqual(['start a', 'stop a']);
  });

  it('reports a start or a clean-up that fails, and the member is not affected', async () => {
    const { bus, log, note, unhandled } = setUp();
    bus('a')
      .whileActive(throwing('start'))
      .whileActive(() => throwing('stop'))
      .whileActive(() => Promise.reject('async'));
    await bus('a').listen(note('heard'), { once: true }).broadcastAndWait();
    await settle();
    expect([log, new Set(unhandled)]).toEqual([['heard'], new Set(['start', 'stop', 'async'])]);
  });

  it.each([undefined, null, 'start', {}])('refuses whileActive(%o)', (start) => {
    const call = () => setUp().bus('a').whileActive(start);
    expect(call).toThrow(QuickListenerTypeError);
    expect(call).toThrow(/whileActive.*function/);
  });

  it('outlives a null-key done() that was called before it', async () => {
    const { bus, log } = setUp();
    const ended = bus().done();
    bus('a').whileActive((key) => void log.push(key));
    await ended;
    bus('a').listen(null);
    expect(log).toEqual(['a']);
  });

  it('calls the function that an async start gives', async () => {
    const { bus, log, note } = setUp();
    bus('a').whileActive(async () => note('stopped'));
    bus('a').listen(null).dispose();
    await settle();
    expect(log).toEqual(['stopped']);
  });
});
