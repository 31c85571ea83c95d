import events, { errorMonitor } from 'node:events';
import { fromEvent } from 'rxjs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { reactive } from 'vue';
import { Emitter } from '../../src/emitter/index.js';
import { QuickListenerLimitError, QuickListenerTypeError } from '../../src/index.js';
import { range, settle, setUp, throwing, thrownBy } from '../harness.js';

describe('emitter-follows-node', () => {
  it('has every method of EventEmitter', () => {
    const methods = Object.keys(events.prototype).filter((name) => !name.startsWith('_'));
    expect(methods).toContain('prependOnceListener');
    expect(methods.filter((name) => events.prototype[name] && !Emitter.prototype[name])).toEqual([]);
  });

  it('is accepted by events.once, events.on and fromEvent', async () => {
    const emitter = new Emitter();
    const [first, all, seen] = [events.once(emitter, 'a'), events.on(emitter, 'a'), []];
    const subscription = fromEvent(emitter, 'a').subscribe((value) => seen.push(value));
    emitter.emit('a', 1, 2);
    emitter.emit('a', 3);
    expect([await first, (await all.next()).value, (await all.next()).value]).toEqual([[1, 2], [1, 2], [3]]);
    expect(seen).toEqual([[1, 2], 3]);

    const failing = events.once(emitter, 'b');
    emitter.emit('error', new Error('broken'));
    await expect(failing).rejects.toThrow('broken');
    await expect(all.next()).rejects.toThrow('broken');
    subscription.unsubscribe();
    expect([emitter.eventNames(), emitter.bus.stats().listeners]).toEqual([[], 0]);
  });

  it("throws an 'error' that nobody hears, after errorMonitor, unless it is told to ignore errors", () => {
    const [error, monitor] = [new Error('broken'), vi.fn()];
    const emitter = new Emitter().on(errorMonitor, monitor);
    expect(thrownBy(() => emitter.emit('error', error))).toBe(error);
    expect(thrownBy(() => emitter.emit('error', 404))).toMatchObject({
      code: 'ERR_UNHANDLED_ERROR',
      context: 404,
    });
    expect(monitor.mock.calls).toEqual([[error], [404]]);
    expect(new Emitter({ ignoreErrors: true }).emit('error', error)).toBe(false);
  });

  it('throws the first failure once all have run, and reports the others', () => {
    const { bus, log, note, unhandled } = setUp();
    const emitter = new Emitter({ bus });
    emitter.on('a', throwing(undefined)).on('a', throwing('second')).on('a', note('third'));
    expect(thrownBy(() => emitter.emit('a'))).toBeUndefined();
    expect([log, unhandled]).toEqual([['third'], ['second']]);
  });

  it("reports an async listener's rejection", async () => {
    const { bus, unhandled } = setUp();
    new Emitter({ bus }).on('a', () => Promise.reject('late')).emit('a');
    await settle();
    expect(unhandled).toEqual(['late']);
  });

  it("with captureRejections, emits a rejection as 'error', or gives it to the method for that", async () => {
    const logs = [events, Emitter].map((Base) => {
      const log = [];
      class Handled extends Base {
        [events.captureRejectionSymbol](...list) {
          log.push(['method', ...list]);
        }
      }
      for (const Class of [Base, Handled]) {
        new Class({ captureRejections: true })
          .on('error', (error) => log.push(['error', error]))
          .once('a', () => Promise.reject('late'))
          .emit('a', 1, 2);
      }
      return log;
    });
    await settle();
    expect(logs[0]).toHaveLength(2);
    expect(logs[1]).toEqual(logs[0]);
  });

  it("captures no rejection that a caller waits for, or that 'error' cannot take", async () => {
    const { bus, log, note, unhandled } = setUp();
    const emitter = new Emitter({ bus, captureRejections: true }).on('a', () => Promise.reject('late'));
    emitter.emit('a');
    await settle();
    expect(unhandled).toMatchObject([{ code: 'ERR_UNHANDLED_ERROR', context: 'late' }]);

    emitter.on('error', note('error')).on('error', () => Promise.reject('again'));
    await expect(emitter.emitAsync('a')).rejects.toBe('late');
    expect(log).toEqual([]);
    emitter.emit('a');
    await settle();
    expect([log, unhandled.slice(1)]).toEqual([['error:late'], ['again']]);
  });

  it("gives Node's codes to its errors for a bad listener or limit", () => {
    const calls = [(emitter) => emitter.on('a'), (emitter) => emitter.off('a', 1)];
    for (const count of [-1, NaN]) calls.push((emitter) => emitter.setMaxListeners(count));
    const codesOf = (Base) => calls.map((call) => thrownBy(() => call(new Base())).code);
    expect(codesOf(Emitter)).toEqual(codesOf(events));
  });

  it('queues an emit inside a listener, for those who were listening when it was called', () => {
    const { log, note } = setUp();
    const emitter = new Emitter().on('close', note('close'));
    emitter.on('end', () => {
      emitter.emit('close', 1);
      emitter.removeAllListeners();
      log.push(emitter.emit('close', 2));
      emitter.on('close', note('later'));
    });
    emitter.emit('end');
    expect([log, emitter.bus.stats().listeners]).toEqual([[false, 'close:1'], 1]);
  });

  it('does not queue an emit on an emitter with another bus', () => {
    const { log, note } = setUp();
    const inner = new Emitter().on('a', note('inner'));
    new Emitter().on('a', () => (inner.emit('a'), log.push('outer'))).emit('a');
    expect(log).toEqual(['inner', 'outer']);
  });

  it('ends a feedback loop with an error', () => {
    const emitter = new Emitter({ bus: setUp({ maxCascade: 50 }).bus });
    expect(() => emitter.on('a', () => emitter.emit('a')).emit('a')).toThrow(QuickListenerLimitError);
  });

  it('gives no argument for a lone undefined', () => {
    const listener = vi.fn();
    const emitter = new Emitter().on('a', listener);
    for (const list of [[], [undefined], [undefined, undefined]]) emitter.emit('a', ...list);
    expect(listener.mock.calls.map((list) => list.length)).toEqual([0, 0, 2]);
  });

  it('calls the methods of a subclass where Node does, and leaves it every other name', () => {
    const logs = [events, Emitter].map((Base) => {
      const log = [];
      class Job extends Base {
        bus = 'its own';
        table = 'its own';
      }
      for (const method of ['on', 'prependListener', 'removeListener', 'emit']) {
        Job.prototype[method] = function (name, ...rest) {
          log.push(`${method} ${name}`);
          return Base.prototype[method].call(this, name, ...rest);
        };
      }
      const job = new Job({ retries: 3 });
      job.addListener('newListener', () => {}).once('a', () => {});
      job.prependOnceListener('b', () => {}).emit('a');
      return log;
    });
    expect(logs[1]).toEqual(logs[0]);
  });

  it('gives a bus to each object that only inherits its methods', () => {
    const [one, other] = range(2).map(() => Object.create(Emitter.prototype));
    expect([one.on('a', () => {}).emit('a'), other.emit('a')]).toEqual([true, false]);
  });

  it('works inside a reactive proxy, and adds nothing to JSON', () => {
    const { log, note } = setUp();
    const emitter = reactive(new Emitter());
    emitter.once('a', note('a')).emit('a', 1);
    expect([log, JSON.stringify(emitter)]).toEqual([['a:1'], '{}']);
  });

  it('warns once when a name has more listeners than its limit', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const emitters = [new Emitter(), new Emitter({ maxListeners: 2 }), new Emitter().setMaxListeners(0)];
    for (const emitter of emitters) range(15).forEach(() => emitter.on('a', () => {}));
    expect(warn.mock.calls.map(([{ name, type, count }]) => [name, type, count])).toEqual([
      ['MaxListenersExceededWarning', 'a', 11],
      ['MaxListenersExceededWarning', 'a', 3],
    ]);
  });

  it('follows a new default limit', () => {
    onTestFinished(() => void (Emitter.defaultMaxListeners = 10));
    const emitter = new Emitter();
    Emitter.defaultMaxListeners = 3;
    expect(emitter.getMaxListeners()).toBe(3);
  });

  it('keeps no symbol that was only emitted, and an emitter that is dropped is collected', async () => {
    const kept = new Emitter();
    const references = [Symbol('reply'), new Emitter().on('a', () => {})].map((value) => {
      if (typeof value === 'symbol') kept.once(value, () => {}).emit(value);
      return new WeakRef(value);
    });
    await settle();
    globalThis.gc();
    expect(references.map((reference) => reference.deref())).toEqual([undefined, undefined]);
  });

  it.each([
    [() => new Emitter().on('a'), /on\(\): the listener must be a function, but received undefined/],
    [() => new Emitter().once('a', 'text'), /once\(\): the listener must be a function/],
    [() => new Emitter().off('a'), /off\(\): the listener must be a function/],
    [() => new Emitter().setMaxListeners(-1), /a number from 0/],
    [() => (Emitter.defaultMaxListeners = NaN), /defaultMaxListeners must be a number from 0/],
    [() => new Emitter({ bus: {} }), /bus must be a bus/],
    [() => new Emitter(setUp().bus), /the options must be an object/],
    [() => new Emitter({ wildcard: true, delimiter: '' }), /delimiter must be a string that is not empty/],
  ])('refuses %s', (call, message) => {
    expect(call).toThrow(QuickListenerTypeError);
    expect(call).toThrow(message);
  });
});
