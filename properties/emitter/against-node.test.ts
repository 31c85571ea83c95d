import { EventEmitter } from 'node:events';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Emitter } from '../../src/emitter/index.js';
import { createBus } from '../../src/index.js';
import { isLongRun, seed } from '../effort.js';
import { programs, run } from './programs.js';

const SETTINGS = { seed, numRuns: isLongRun ? 10_000 : 1000 };

/** Node's emitter with the two listed differences: an emit inside a listener is queued, and a throw stops nobody. */
class QueuedEmitter extends EventEmitter {
  #calls = [];
  #isRunning = false;

  emit(name, ...list) {
    const listeners = this.rawListeners(name);
    if (listeners.length === 0) return super.emit(name, ...list);
    this.#calls.push(...listeners.map((listener) => () => listener.apply(this, list)));
    if (this.#isRunning) return true;
    this.#isRunning = true;
    const failures = [];
    while (this.#calls.length > 0) {
      try {
        this.#calls.shift()();
      } catch (error) {
        failures.push(error);
      }
    }
    this.#isRunning = false;
    if (failures.length > 0) throw failures[0];
    return true;
  }
}

function agrees(Reference, features) {
  return fc.property(programs(features), (program) => {
    const bus = createBus({ onUnhandledError() {} });
    const emitter = new Emitter({ bus });
    expect(run(emitter, program)).toStrictEqual(run(new Reference(), program));
    // The bus's listeners are the only ones, and none is left behind.
    const count = emitter.eventNames().reduce((sum, name) => sum + emitter.listenerCount(name), 0);
    expect(bus.stats()).toMatchObject({ listeners: count, queued: 0 });
  });
}

describe('emitter-follows-node', () => {
  it('in programs whose listeners add and remove listeners', () => {
    fc.assert(agrees(EventEmitter, { changesInside: true }), SETTINGS);
  });

  it('in programs with newListener and removeListener, whose emits are queued inside a listener', () => {
    fc.assert(agrees(QueuedEmitter, { metaEvents: true }), SETTINGS);
  });

  it('but for the listed differences, in programs whose listeners also emit and throw', () => {
    fc.assert(agrees(QueuedEmitter, { changesInside: true, emitsInside: true, throws: true }), SETTINGS);
  });

  it.each([
    ['a queued emit', { changesInside: true, emitsInside: true }],
    ['a listener that runs after a throw', { throws: true }],
  ])('and the comparison with plain Node does notice %s', (_difference, features) => {
    expect(fc.check(agrees(EventEmitter, features), { ...SETTINGS, endOnFailure: true }).failed).toBe(true);
  });
});
