import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { QuickListenerLimitError } from '../../../src/index.js';
import { deferred, settle, setUp, throwing } from '../../harness.js';

// test/integration/delivering-now.test.ts has it in an exit handler and in a browser.
describe('flush', () => {
  it('lets a synchronous test see every effect, in the usual order', () => {
    const { bus, log, note, unheard } = setUp();
    bus('a').listen((data) => bus('b').broadcast(data * 10));
    bus(['a', 'b']).listen(note('data'), { onError: note('error'), onDone: note('done') });
    bus('a').broadcast(1).broadcast(new Error('x')).broadcast(2);
    bus('nobody').broadcast(3);
    expect(log).toEqual([]);
    expect(bus.flush()).toBeUndefined();
    expect(log.splice(0)).toEqual(['data:1', 'error:Error: x', 'data:2', 'data:10', 'data:20']);
    void bus().done();
    bus.flush();
    expect([log, unheard, bus.keys()]).toEqual([['done'], [[3, 'no-listener']], []]);
  });

  it('delivers nothing twice, and leaves later broadcasts to their microtask', async () => {
    const { bus, log, note } = setUp();
    const { flush } = bus;
    bus('a').listen(note('a')).broadcast(1);
    flush();
    flush();
    await settle();
    bus('a').broadcast(2);
    expect(log).toEqual(['a:1']);
    await settle();
    expect(log).toEqual(['a:1', 'a:2']);
  });

  it('does nothing inside a callback, and works again after its first await', async () => {
    const { bus, log, note } = setUp();
    const sendAndFlush = (data) => {
      bus('b').broadcast(data);
      bus.flush();
      log.push(`flushed ${data}`);
    };
    bus('b').listen(note('b'));
    bus('a').listen(async () => {
      sendAndFlush(1);
      await settle();
      sendAndFlush(2);
    });
    await bus('a').broadcastAndWait();
    expect(log).toEqual(['flushed 1', 'b:1', 'b:2', 'flushed 2']);
  });

  it('starts an async listener without waiting for it, and throws no failure', async () => {
    const { bus, log, unhandled } = setUp();
    const work = deferred();
    bus('a').listen(throwing('failure'));
    bus('a').listen(async () => log.push('started') && log.push(await work.promise));
    bus('a').broadcast();
    bus.flush();
    expect([log, unhandled]).toEqual([['started'], ['failure']]);
    work.resolve('finished');
    await bus.settled();
    expect(log).toEqual(['started', 'finished']);
  });

  it('leaves a paused listener alone, and delivers a replay and the backlog of a resumed one', () => {
    const { bus, log, note } = setUp();
    const paused = bus('a').retain().listen(note('paused')).pause().broadcast(1);
    bus.flush();
    expect(log).toEqual([]);
    paused.resume();
    bus('a').listen(note('late'), { replay: true });
    bus.flush();
    expect(log).toEqual(['paused:1', 'late:1']);
  });

  it("runs each listener in its sender's context, and not in that of the flush", () => {
    const { bus, log } = setUp();
    const storage = new AsyncLocalStorage();
    bus('a').listen(() => log.push(storage.getStore()));
    storage.run('sender', () => bus('a').broadcast());
    storage.run('flusher', () => (bus.flush(), log.push(storage.getStore())));
    expect(log).toEqual(['sender', 'flusher']);
  });

  it('returns from a feedback loop', () => {
    const { bus, unhandled } = setUp({ maxCascade: 10 });
    bus('a')
      .listen(() => bus('a').broadcast())
      .broadcast();
    bus.flush();
    expect(unhandled).toEqual([expect.any(QuickListenerLimitError)]);
  });
});
