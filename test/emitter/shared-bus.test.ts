import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { z } from 'zod';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { Emitter } from '../../src/emitter/index.js';
import { QuickListenerData, QuickListenerSchemaError } from '../../src/index.js';
import { settle, setUp, throwing } from '../harness.js';

function setUpEmitter(options) {
  const parts = setUp(options);
  return { ...parts, emitter: new Emitter({ bus: parts.bus }) };
}

describe('emitter-shares-the-bus', () => {
  it("gives the bus's listeners one argument as the data, and several as a list", () => {
    const { bus, emitter } = setUpEmitter();
    const seen = [];
    bus('a').listen((data) => seen.push(data));
    const single = [1, new Error('data'), QuickListenerData.done(), undefined];
    for (const value of single) expect(emitter.emit('a', value)).toBe(true);
    emitter.emit('a', 1, 2);
    expect(seen).toEqual([...single, { $arguments: [1, 2] }]);
  });

  it("hears the bus's broadcasts, and its errors on the key 'error' alone", () => {
    const { bus, emitter, log, note, unheard } = setUpEmitter();
    const error = new Error('x');
    emitter.on('a', note('a')).on('error', note('error'));
    bus('a').broadcast(1).broadcast(error);
    bus('error').broadcast(error);
    bus.flush();
    expect([log, unheard]).toEqual([['a:1', 'error:Error: x'], [[error, 'ignored']]]);
  });

  it('answers a request with what a listener returns, but not with undefined or from onAny', async () => {
    const { bus, emitter } = setUpEmitter();
    emitter.onAny(() => 'logged').on('double', () => {});
    emitter.on('double', async (value) => value * 2);
    expect(await bus('double').request(21)).toBe(42);
    bus('double').listen((_value, respond) => respond('from the bus'));
    expect(await emitter.emitAsync('double', 1)).toEqual(['logged', undefined, 2, 'from the bus']);
  });

  it('leaves a failure to the bus unless an emit led to it', async () => {
    const { bus, emitter, unhandled } = setUpEmitter();
    emitter.on('a', throwing('of the emitter'));
    bus('b').listen(throwing('of the bus'));
    const waiting = bus('a').broadcastAndWait();
    emitter.emit('b');
    await expect(waiting).rejects.toMatchObject({ errors: ['of the emitter'] });
    expect(unhandled).toEqual(['of the bus']);
  });

  it('queues an emit inside a callback of the bus, and the next one outside it is again delivered at once', async () => {
    const { bus, emitter, log, note } = setUpEmitter();
    const leaving = note('leaving');
    emitter.on('b', leaving).on('b', note('staying'));
    bus('a').listen(() => {
      emitter.emit('b', 1);
      emitter.off('b', leaving).emit('b', 2);
      log.push('a');
    });
    bus('a').broadcast();
    bus.flush();
    emitter.emit('b', 3);
    expect(log).toEqual(['a', 'leaving:1', 'staying:1', 'staying:2', 'staying:3']);
    await settle();
    expect(bus.stats().listeners).toBe(2);
  });

  it('shares events with another emitter, and removes only its own listeners', () => {
    const { bus, emitter, log, note } = setUpEmitter();
    const symbol = Symbol('shared');
    new Emitter({ bus }).on(symbol, note('other'));
    expect(emitter.on(symbol, note('own')).removeAllListeners().emit(symbol, 1)).toBe(true);
    expect([log, emitter.emit(Symbol('shared'))]).toEqual([['other:1'], false]);
  });

  it('forgets the listeners that done() or shutdown() has closed', async () => {
    const { bus, emitter, note } = setUpEmitter();
    emitter.on('a', note('a')).on('b', note('b'));
    await bus('a').done();
    expect([emitter.eventNames(), emitter.emit('a')]).toEqual([['b'], false]);
    emitter.onAny(note('any'));
    await bus.shutdown();
    expect([emitter.eventNames(), emitter.emit('b')]).toEqual([[], false]);
  });

  it('throws when the data fails a schema, and gives listeners its output', async () => {
    const { emitter, log, note } = setUpEmitter({
      schemas: {
        name: z.string().trim(),
        moved: z.object({ $arguments: z.tuple([z.number(), z.number()]) }),
      },
    });
    emitter.on('name', note('name')).on('moved', (x, y) => log.push(x + y));
    expect(() => emitter.emit('name', 1)).toThrow(QuickListenerSchemaError);
    expect(() => emitter.emit('moved', 1, 'two')).toThrow(/\$arguments\.1/);
    await expect(emitter.emitAsync('name', 1)).rejects.toThrow(QuickListenerSchemaError);
    emitter.emit('name', ' Ada ');
    emitter.emit('moved', 1, 2);
    expect(log).toEqual(['name:Ada', 3]);
  });

  it('crosses a bridge with its arguments, registered symbols, results and failures', async () => {
    const { port1, port2 } = new MessageChannel();
    onTestFinished(() => port1.close());
    const [near, far] = [setUpEmitter(), setUpEmitter()];
    const heard = vi.fn();
    far.emitter.on('a', heard).on(Symbol.for('b'), heard);
    far.emitter.on('add', (x, y) => x + y).on('fail', throwing(new RangeError('far away')));
    await Promise.all([
      bridge(near.bus, portTransport(port1), { keys: null }).ready,
      bridge(far.bus, portTransport(port2), { keys: null }).ready,
    ]);
    near.emitter.emit('a', 1, undefined);
    near.emitter.emit('a', new Error('an argument'));
    near.emitter.emit(Symbol.for('b'));
    expect(await near.emitter.emitAsync('add', 1, 2)).toEqual([3]);
    await expect(near.emitter.emitAsync('fail')).rejects.toThrow('far away');
    expect(heard.mock.calls).toEqual([[1, undefined], [new Error('an argument')], []]);
    expect(near.unhandled).toEqual([]);
  });
});
