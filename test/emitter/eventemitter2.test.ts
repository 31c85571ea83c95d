import EventEmitter2 from 'eventemitter2';
import { describe, expect, it } from 'vitest';
import { Emitter } from '../../src/emitter/index.js';
import { settle, throwing } from '../harness.js';

/** Gives what a scene saw on our emitter, which must be what it saw on EventEmitter2. */
async function onBoth(options, scene) {
  const [theirs, ours] = [await scene(new EventEmitter2(options)), await scene(new Emitter(options))];
  expect(ours).toEqual(theirs);
  return ours;
}

describe('emitter-follows-eventemitter2', () => {
  it.each(['.', '::'])('matches the same names with wildcards, split at %s', async (delimiter) => {
    const spell = (name) => name.replaceAll('.', delimiter);
    const seen = await onBoth({ wildcard: true, delimiter }, (emitter) => {
      const calls = [];
      for (const pattern of ['a.*', 'a.**', '*.b', '**', 'a.b', 'a*']) {
        emitter.on(spell(pattern), function (value) {
          calls.push(`${pattern} heard ${this.event} ${value}`);
        });
      }
      for (const name of ['a', 'a.b', 'a.b.c', 'c.b', 'ab']) emitter.emit(spell(name), 1);
      emitter.emit(['a', 'c'], 2);
      return [calls.toSorted((one, other) => one.localeCompare(other)), emitter.listenerCount(spell('c.b'))];
    });
    expect(seen[0]).toHaveLength(15);
  });

  it('counts and removes a pattern, and takes * literally without the option', async () => {
    const scene = (emitter) => {
      const listener = () => {};
      const results = [emitter.on('a.*', listener).emit('a.b'), emitter.emit('b.b')];
      return [...results, emitter.off('a.*', listener).emit('a.b')];
    };
    expect(await onBoth({ wildcard: true }, scene)).toEqual([true, false, false]);
    expect(await onBoth({}, scene)).toEqual([false, false, false]);
  });

  it("calls onAny first, with the event's name, until offAny", async () => {
    const symbol = Symbol('name');
    const seen = await onBoth({}, (emitter) => {
      const calls = [];
      const any = (...list) => calls.push(list);
      emitter.prependListener('a', () => calls.push('a')).onAny(any);
      calls.push(emitter.emit('a', 1, 2), emitter.emit(symbol), emitter.emit('error', 'is heard'));
      emitter.offAny(any).emit('b');
      emitter.onAny(any).onAny(any).offAny().emit('b');
      return calls;
    });
    expect(seen).toEqual([['a', 1, 2], 'a', [symbol], ['error', 'is heard'], true, true, true]);
  });

  it('starts the listeners of emitAsync at once, and gives every result in their order', async () => {
    const error = new Error('only a result');
    const seen = await onBoth({}, async (emitter) => {
      let started = 0;
      emitter.on('a', async (x, y) => (started++, await settle(), x + y));
      emitter
        .on('a', () => {
          started++;
        })
        .once('a', () => error);
      emitter.onAny(() => 'any');
      const results = emitter.emitAsync('a', 1, 2);
      return [started, await results, await emitter.offAny().emitAsync('b')];
    });
    expect(seen).toEqual([2, ['any', 3, undefined, error], []]);
  });

  it("rejects emitAsync with the listener's own error", async () => {
    const error = new AggregateError([1], 'its own');
    const emitter = new Emitter().on('sync', throwing(error)).on('async', () => Promise.reject(error));
    await expect(emitter.emitAsync('sync')).rejects.toBe(error);
    await expect(emitter.emitAsync('async')).rejects.toBe(error);
    await expect(emitter.emitAsync('error', error)).rejects.toBe(error);
  });
});
