import { describe, expect, it } from 'vitest';
import { Emitter } from '../../src/emitter/index.js';
import { QuickListenerRefusedError } from '../../src/index.js';
import { bulkhead, circuitBreaker, debounce, retry, throttle } from '../../src/recipes/index.js';
import { deferred, settle, setUp, throwing } from '../harness.js';

function setUpWith(...policies) {
  const parts = setUp({ policies: { a: policies } });
  return { ...parts, emitter: new Emitter({ bus: parts.bus, wildcard: true }) };
}

describe('an Emitter on a bus with policies', () => {
  it('delivers at once what passes, and refuses the rest to patterns and onAny too', async () => {
    const { emitter, log, note, unheard } = setUpWith(throttle(100));
    emitter.on('a', note('named')).on('*', note('pattern')).onAny(note('any'));
    expect([emitter.emit('a', 1), emitter.emit('a', 2)]).toEqual([true, true]);
    expect([log, unheard]).toEqual([['any:a', 'named:1', 'pattern:1'], [[2, 'refused']]]);
    await expect(emitter.emitAsync('a', 3)).rejects.toBeInstanceOf(QuickListenerRefusedError);
  });

  it('delivers what was held later, to those who still listen, and reports their failures', async () => {
    const { emitter, clock, log, note, unhandled } = setUpWith(debounce(100));
    const removed = note('removed');
    emitter
      .on('a', (x, y) => log.push(x + y))
      .on('a', removed)
      .on('a', throwing('late'));
    emitter.emit('a', 1, 2);
    emitter.emit('a', 3, 4);
    emitter.off('a', removed);
    clock.increment(100);
    await settle();
    expect([log, unhandled]).toEqual([[7], ['late']]);
  });

  it('opens a breaker with the failures that emit throws', () => {
    const { bus, emitter, unhandled } = setUpWith(circuitBreaker({ failures: 2, cooldown: 100 }));
    emitter.on('a', throwing(new Error('down')));
    expect(() => emitter.emit('a')).toThrow('down');
    expect(() => emitter.emit('a')).toThrow('down');
    emitter.emit('a');
    expect([bus.policies('a'), unhandled]).toEqual([[{ name: 'circuitBreaker', state: 'open' }], []]);
  });

  it('limits async listeners with a bulkhead', async () => {
    const { emitter, log } = setUpWith(bulkhead(1));
    const work = deferred();
    emitter.on('a', (job) => (log.push(job), work.promise));
    emitter.emit('a', 1);
    const second = emitter.emitAsync('a', 2);
    await settle();
    expect(log).toEqual([1]);
    work.resolve('done');
    expect([await second, log]).toEqual([['done'], [1, 2]]);
  });

  it('retries emitAsync', async () => {
    const { emitter, clock } = setUpWith(retry({ attempts: 2, delay: 10 }));
    let calls = 0;
    emitter.on('a', () => (++calls === 1 ? Promise.reject(new Error('once')) : calls));
    const results = emitter.emitAsync('a');
    await settle();
    clock.increment(10);
    expect(await results).toEqual([2]);
  });
});
