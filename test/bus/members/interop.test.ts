import { Readable } from 'node:stream';
import { filter, from, lastValueFrom, map, reduce } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { collect, settle, setUp, throwing } from '../../harness.js';
import { QuickListenerData } from '../../../src/index.js';

describe('observable-interop', () => {
  const observer = (note) => ({ next: note('next'), error: note('error'), complete: note('complete') });

  it('gives RxJS data and completion', async () => {
    const { bus } = setUp();
    const total = lastValueFrom(
      from(bus('a')).pipe(
        filter((n) => n > 1),
        map((n) => n * 10),
        reduce((sum, n) => sum + n),
      ),
    );
    await bus('a').broadcast(1).broadcast(2).broadcast(3).done();
    expect(await total).toBe(50);
  });

  it('gives RxJS an error, which ends the subscription', async () => {
    const { bus, log, note } = setUp();
    from(bus('a')).subscribe(observer(note));
    await bus('a').broadcast(1).broadcast(new Error('x')).broadcastAndWait(2);
    expect([log, bus.state('a')]).toEqual([['next:1', 'error:Error: x'], 'idle']);
  });

  it('removes the listener as RxJS unsubscribes', async () => {
    const { bus, log, note } = setUp();
    const subscription = from(bus('a')).subscribe(observer(note));
    bus('a').broadcast(1);
    subscription.unsubscribe();
    expect(bus.state('a')).toBe('idle');
    await settle();
    expect(log).toEqual([]);
  });

  it('completes at dispose, and not when a key passes a null-key subscription', async () => {
    const { bus, log, note } = setUp();
    const handle = bus();
    from(handle).subscribe(observer(note));
    await bus('a').done();
    expect(log).toEqual([]);
    handle.dispose();
    expect(log).toEqual(['complete']);
  });

  it('does not complete a subscription that is dropped during dispose', () => {
    const { bus, log, note } = setUp();
    const handle = bus('a');
    const observable = handle['@@observable']();
    const first = observable.subscribe(observer(note));
    observable.subscribe({ complete: () => first.unsubscribe() });
    handle.dispose();
    expect(log).toEqual([]);
  });

  it('takes a bare function or a partial observer, and isolates its failure', async () => {
    const { bus, unhandled } = setUp();
    const observable = bus('a')['@@observable']();
    for (const subscriber of [throwing('failure'), {}]) observable.subscribe(subscriber);
    await bus('a').broadcast(1).broadcastAndWait(new Error('x'));
    observable.subscribe({});
    await bus('a').done();
    expect(unhandled).toEqual(['failure']);
  });

  it("works with Node's Readable.from", async () => {
    const { bus } = setUp();
    const firstTwo = Readable.from(bus('a'))
      .map((n) => n * 2)
      .take(2)
      .toArray();
    bus('a').broadcast(1).broadcast(2).broadcast(3);
    expect(await firstTwo).toEqual([2, 4]);
  });

  it('releases the key when a Readable is destroyed with a read pending', async () => {
    const { bus } = setUp();
    const readable = Readable.from(bus('a')).resume();
    await settle();
    readable.destroy();
    await settle();
    expect(bus.state('a')).toBe('idle');
  });

  it('works with web streams, which release the key when cancelled', async () => {
    const { bus } = setUp();
    const double = new TransformStream({ transform: (n, controller) => controller.enqueue(n * 2) });
    const doubled = collect(ReadableStream.from(bus('a')).pipeThrough(double));
    await bus('a').broadcast(1).broadcast(2).done();
    expect(await doubled).toEqual([2, 4]);
    await ReadableStream.from(bus('b')).cancel();
    expect(bus.state('b')).toBe('idle');
  });

  it('ends at an error, which is unheard if the observer has no callback for it', async () => {
    const { bus, unheard } = setUp();
    bus('a')['@@observable']().subscribe({});
    await bus('a').broadcastAndWait(QuickListenerData.error('x'));
    expect([unheard, bus.stats().listeners]).toEqual([[['x', 'ignored']], 0]);
  });
});
