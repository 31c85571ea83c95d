import { withFilter } from 'graphql-subscriptions';
import { Observable, of, range, Subject, throwError } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { QuickListenerLimitError, QuickListenerTypeError } from '../../../src/index.js';
import { settle, setUp, track } from '../../harness.js';

const failure = new Error('failure');

describe('iteration', () => {
  it('gives back the value of return()', async () => {
    const stream = setUp().bus('a').stream();
    expect(await stream.return(Promise.resolve(5))).toEqual({ done: true, value: 5 });
  });

  it('ends at throw(), even with a read pending', async () => {
    const { bus } = setUp();
    const stream = bus('a').stream();
    const read = stream.next();
    await expect(stream.throw(failure)).rejects.toBe(failure);
    expect([await read, bus.stats().listeners]).toEqual([{ done: true, value: undefined }, 0]);
  });

  it.each([
    [
      'yield*',
      (stream) =>
        (async function* () {
          yield* stream;
        })(),
    ],
    [
      "graphql-subscriptions' withFilter",
      (stream) =>
        withFilter(
          () => stream,
          (data) => data > 0,
        )(),
    ],
  ])('is released through %s', async (_name, wrap) => {
    const { bus } = setUp();
    const [thrown, returned] = [await wrap(bus('a').stream()), await wrap(bus('a').stream())];
    bus('a').broadcast(1);
    expect([(await thrown.next()).value, (await returned.next()).value]).toEqual([1, 1]);
    await expect(thrown.throw(failure)).rejects.toBe(failure);
    await returned.return();
    expect(bus.stats().listeners).toBe(0);
  });
});

describe('add-stream', () => {
  it("broadcasts an Observable's items, and its failure as an error", async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('data'), { onError: note('error') });
    await handle.addStream(of(1, 2));
    await handle.addStream(throwError(() => 'broken'));
    await settle();
    expect(log).toEqual(['data:1', 'data:2', 'error:broken']);
  });

  it.each([
    ['dispose()', (handle) => handle.dispose(), 'resolved'],
    ['done()', (handle) => handle.done(), 'resolved'],
    ['an abort', (_handle, controller) => controller.abort(), 'rejected'],
  ])('unsubscribes at %s', async (_name, stop, status) => {
    const [handle, subject, controller] = [setUp().bus('a'), new Subject(), new AbortController()];
    const feed = track(handle.addStream(subject, { signal: controller.signal }));
    expect(subject.observed).toBe(true);
    await stop(handle, controller);
    await settle();
    expect([subject.observed, feed.status]).toEqual([false, status]);
  });

  it('unsubscribes and rejects when the queue refuses an item', async () => {
    const { bus, log, note } = setUp({ maxQueued: 2 });
    const endless = new Observable((observer) => {
      range(5).subscribe((item) => observer.next(item));
      return note('unsubscribed');
    });
    await expect(bus('a').listen(note('a')).addStream(endless)).rejects.toThrow(QuickListenerLimitError);
    expect(log).toEqual(['unsubscribed', 'a:0', 'a:1']);
  });

  it('refuses backpressure on an Observable, and a locked ReadableStream', async () => {
    const handle = setUp().bus('a');
    const locked = new ReadableStream();
    locked.getReader();
    await expect(handle.addStream(of(1), { backpressure: true })).rejects.toThrow(QuickListenerTypeError);
    await expect(handle.addStream(locked)).rejects.toThrow(/addStream\(\) on key "a".* not locked/);
  });
});
