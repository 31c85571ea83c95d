import * as valibot from 'valibot';
import { describe, expect, it } from 'vitest';
import {
  createBus,
  enableQuickListenerDebugMode,
  QuickListenerData,
  QuickListenerTypeError,
} from '../../../src/index.js';
import { EMPTY, setUp, thrownBy } from '../../harness.js';

const asyncSchema = { '~standard': { validate: async (value) => ({ value }) } };

describe('bad-input', () => {
  it.each([
    [
      (bus) => bus(undefined),
      'A key must be a string, a list of strings, or null or left out for all keys, but received undefined.',
    ],
    [(bus) => bus(['a', 2n, [], 4, 5, 6]), 'but received ["a", 2n, an object, 4, 5, …].'],
    [(bus) => bus(['a', 2, 3, 4, 5]), 'but received ["a", 2, 3, 4, 5].'],
    [(bus) => bus(() => {}), 'but received a function.'],
    [
      (bus) => bus('a').listen(),
      'listen() on key "a": onData must be a function or null, but received undefined.',
    ],
    [
      (bus) => bus(['a', 'b']).listen('f'),
      'listen() on keys ["a", "b"]: onData must be a function or null, but received "f".',
    ],
    [
      (bus) => bus().listen(null, null),
      'listen() on the null key: the options must be an object, but received null.',
    ],
    [(bus) => bus('a').listen(null, []), 'the options must be an object, but received [].'],
    [
      (bus) => bus('a').listen(null, { ondone() {} }),
      /an option's name must be one of onError, onDone, .*, but received "ondone"/,
    ],
    [(bus) => bus('a').listen(null, { onDone: 1 }), 'onDone must be a function, but received 1.'],
    [(bus) => bus('a').listen(null, { once: 'yes' }), 'once must be true or false, but received "yes".'],
    [
      (bus) => bus('a').listen(null, { type: 'string' }),
      /type must be String, .* Standard Schema, but received "string"/,
    ],
    [(bus) => bus('a').listen(null, { type: null }), 'but received null.'],
    [(bus) => bus('a').listen(null, { type: () => true }), 'but received a function.'],
    [
      (bus) => bus('a').listen(null, { type: asyncSchema }),
      'a synchronous Standard Schema, but received an async schema.',
    ],
    [(bus) => bus('a').listen(null, { type: valibot.objectAsync({}) }), 'but received an async schema.'],
    [
      (bus) => bus('a').listen(null, { guard: async () => true }),
      'guard must be a synchronous function, but received an async function.',
    ],
    [
      (bus) => bus('a').listen(null, { where: true }),
      'where must be a synchronous function, but received true.',
    ],
    [
      (bus) => bus('a').listen(null, { signal: new AbortController() }),
      'signal must be an AbortSignal, but received an object.',
    ],
    [
      (bus) => bus('a').stream({ overflow: 'drop' }),
      'overflow must be "error", "drop-oldest" or "drop-newest", but received "drop".',
    ],
    [
      (bus) => bus('a').stream({ maxBacklog: 1.5 }),
      'maxBacklog must be a whole number from 0, or Infinity, but received 1.5.',
    ],
    [(bus) => bus('a').events({ where() {} }), 'events() on key "a": an option\'s name must be'],
    [(bus) => bus.state(null), 'state(): the key must be a string, but received null.'],
    [
      (bus) => bus.send('a', 'mute'),
      'the event must be one that your key chart adds (it adds none), but received "mute".',
    ],
    [(bus) => bus.configure({ clock: {} }), "configure(): an option's name must be"],
    [(bus) => bus.configure({ maxQueued: 0, maxCascade: -1 }), 'maxCascade must be'],
    [(bus) => bus('a').listen('x'.repeat(81)), `received "${'x'.repeat(80)}…".`],
    [
      () => createBus({ clock: { setTimeout } }),
      'createBus(): clock must be an object with setTimeout and clearTimeout',
    ],
    [(bus) => bus('a').listen('x'.repeat(80)), `received "${'x'.repeat(80)}".`],
    [(bus) => bus('a').listen(null, { name: 1 }), 'name must be a string, but received 1.'],
    [
      () => createBus({ machinesFor: { 'a.*': 1 } }),
      'machinesFor["a.*"] must be an object of charts, but received 1.',
    ],
    [(bus) => bus.matching('a', { separator: '*/' }), 'separator must be a string that is not empty'],
    [(bus) => bus.matching('a', { separator: '/*' }), 'a string that is not empty and has no "*"'],
    [() => createBus({ machinesFor: [] }), 'machinesFor must be an object of charts, but received [].'],
    [
      (bus) => bus('a').pause('b'),
      'pause() on key "a": an argument must be left out, as in bus(key).pause(), but received "b".',
    ],
    [
      (bus) => bus('a', 'b'),
      `A bus's second argument must be left out, as in bus(['a', 'b']).listen(callback), but received "b".`,
    ],
    [
      (bus) => bus().broadcast('a', 1),
      'broadcast() on the null key takes no key. Use bus(key).broadcast(data).',
    ],
    [() => createBus({ machines: 1 }), 'machines must be an object of charts, but received 1.'],
    [
      () => enableQuickListenerDebugMode(true),
      'enableQuickListenerDebugMode(): log must be a function, but received true.',
    ],
  ])('throws for %s', (call, message) => {
    const { bus } = setUp();
    expect(thrownBy(() => call(bus))).toBeInstanceOf(QuickListenerTypeError);
    expect(() => call(bus)).toThrow(message);
    expect(bus.stats()).toEqual(EMPTY);
    expect(() => bus('a').broadcast()).not.toThrow();
  });

  it.each([
    ...[-1, NaN, '5', null].map((timeout) => [
      (handle) => handle.request(1, { timeout }),
      'timeout must be a number of milliseconds from 0, or Infinity',
    ]),
    ...[[], ['data', 'end'], 'data'].map((events) => [
      (handle) => handle.waitForNewEvent({ events }),
      'events must be a list of at least one of',
    ]),
    [(handle) => handle.waitForNewData(500), 'the options must be an object, but received 500.'],
    [
      (handle) => handle.broadcastAndWait(1, { onTimeout() {} }),
      'must be one of timeout, signal, serial, but received "onTimeout".',
    ],
    [
      (handle) => handle.request(QuickListenerData.done()),
      'request() on key "a": the payload must be data or an error, but received QuickListenerData.done().',
    ],
    [
      (handle) => handle.addStream(5),
      'addStream() on key "a": the source must be an iterable, an async iterable or a ReadableStream, but received 5.',
    ],
    [(handle) => handle.done('b'), 'done() on key "a": an argument must be left out'],
    [(handle) => handle.addStream(), 'but received undefined.'],
  ])('rejects for %s', async (call, message) => {
    const { bus } = setUp();
    const result = call(bus('a'));
    expect(bus.stats()).toEqual(EMPTY);
    await expect(result).rejects.toThrow(QuickListenerTypeError);
    await expect(result).rejects.toThrow(message);
  });

  it('refuses done as a response', async () => {
    const { bus } = setUp();
    const handle = bus('a').listen((_data, respond) => respond(QuickListenerData.done()));
    await expect(handle.request()).rejects.toThrow(
      'respond() on key "a": the payload must be data or an error',
    );
    expect(bus.state('a')).toBe('active');
  });

  it('takes an undefined option as left out, and ignores later changes to the options', async () => {
    const { bus, log, note } = setUp();
    const options = { type: undefined, signal: undefined, overflow: 'error', onDone: note('first') };
    const handle = bus('a').listen(null, options);
    options.onDone = note('second');
    await handle.done();
    expect(log).toEqual(['first']);
  });
});
