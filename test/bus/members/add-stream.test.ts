import { PassThrough, Readable } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { QuickListenerData, QuickListenerLimitError } from '../../../src/index.js';
import { deferred, settle, setUp, throwing, track } from '../../harness.js';

/** An endless source that notes each pull and its closing. */
function* counting(log) {
  try {
    for (let number = 1; ; number++) yield log.push(`pull ${number}`) && number;
  } finally {
    log.push('closed');
  }
}

describe('add-stream', () => {
  it.each([
    ['an array', () => [1, 2]],
    ['an async iterable', () => Readable.from([1, 2])],
    ['a ReadableStream', () => Readable.toWeb(Readable.from([1, 2]))],
  ])('broadcasts each item of %s, and leaves the key open', async (_name, open) => {
    const { bus, log, note } = setUp();
    const source = open();
    await bus('a')
      .listen(note('data'), { onDone: note('done') })
      .addStream(source);
    expect([log, bus.state('a')]).toEqual([['data:1', 'data:2'], 'active']);
    expect(source.locked).toBeFalsy();
  });

  it("broadcasts the source's failure as an error, whatever it is, and resolves", async () => {
    const { bus, log, note } = setUp();
    async function* failing() {
      yield 1;
      throw 'failure';
    }
    await bus('a')
      .listen(note('data'), { onError: note('error') })
      .addStream(failing());
    expect(log).toEqual(['data:1', 'error:failure']);
  });

  it('does not await the items of an array', async () => {
    const { bus, log } = setUp();
    const { promise } = deferred();
    await bus('a')
      .listen((data) => void log.push(data))
      .addStream([promise]);
    expect(log[0]).toBe(promise);
  });

  it('with backpressure pulls only after the listeners have finished, failed or not', async () => {
    const { bus, log, unhandled } = setUp();
    const slow = [deferred(), deferred()];
    void bus('a')
      .listen((number) => slow[number - 1].promise)
      .addStream(counting(log), { backpressure: true });
    await settle();
    expect(log).toEqual(['pull 1']);
    slow[0].reject('failure');
    await settle();
    expect([log, unhandled]).toEqual([['pull 1', 'pull 2'], ['failure']]);
  });

  const STOPS = [
    ['dispose', ({ handle }) => handle.dispose(), { status: 'resolved', value: undefined }],
    ['done on one of its keys', ({ bus }) => bus('b').done(), { status: 'resolved', value: undefined }],
    ['a null-key done', ({ bus }) => bus().done(), { status: 'resolved', value: undefined }],
    ['an abort', ({ controller }) => controller.abort('reason'), { status: 'rejected', value: 'reason' }],
  ];

  it.each(STOPS)(
    'is stopped by %s, and closes even a source that has gone quiet',
    async (_name, stop, outcome) => {
      const { bus, log } = setUp();
      const [handle, controller] = [bus(['a', 'b']), new AbortController()];
      const cancel = vi.fn();
      const [web, node] = [new ReadableStream({ cancel }), new PassThrough()];
      bus('a')
        .listen(() => {})
        .pause();
      const options = { signal: controller.signal, backpressure: true };
      const feeds = [counting(log), web, node].map((source) => track(handle.addStream(source, options)));
      await settle();
      void stop({ bus, handle, controller });
      await settle();
      expect(feeds).toEqual([outcome, outcome, outcome]);
      expect([log, web.locked, node.destroyed]).toEqual([['pull 1', 'closed'], false, true]);
      expect(cancel).toHaveBeenCalledOnce();
    },
  );

  it('waits for a resting source to close, and not for one that is stuck in a pull', async () => {
    const { bus, unhandled } = setUp();
    const closing = deferred();
    const sourceOf = (next, close) => ({ [Symbol.asyncIterator]: () => ({ next, return: close }) });
    const handle = bus('a').listen(() => deferred().promise);
    const feeds = [
      sourceOf(
        () => ({ value: 1 }),
        () => closing.promise,
      ),
      sourceOf(
        () => deferred().promise,
        () => closing.promise,
      ),
      sourceOf(() => ({ value: 1 }), undefined),
    ].map((source) => track(handle.addStream(source, { backpressure: true })));
    await settle();
    handle.dispose();
    await settle();
    expect(feeds.map(({ status }) => status)).toEqual(['pending', 'resolved', 'resolved']);
    closing.resolve();
    await settle();
    expect([feeds[0].status, unhandled]).toEqual(['resolved', []]);
  });

  it('drops an item that arrives after it was stopped', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a');
    bus('a').listen(note('data'));
    const feed = handle.addStream([1]);
    handle.dispose();
    await feed;
    await settle();
    expect(log).toEqual([]);
  });

  it('goes on when another key is done', async () => {
    const { bus } = setUp();
    const feeds = [bus('a'), bus()].map((handle) => track(handle.addStream(new ReadableStream())));
    await bus('b').done();
    await settle();
    expect(feeds.map(({ status }) => status)).toEqual(['pending', 'pending']);
  });

  it('pulls nothing when aborted beforehand', async () => {
    const { bus, log } = setUp();
    await expect(bus('a').addStream(counting(log), { signal: AbortSignal.abort('reason') })).rejects.toBe(
      'reason',
    );
    expect(log).toEqual([]);
  });

  it('ends at a done item', async () => {
    const { bus, log, note } = setUp();
    await bus('a')
      .listen(note('data'), { onDone: note('done') })
      .addStream([1, QuickListenerData.done(), 2]);
    await settle();
    expect(log).toEqual(['data:1', 'done']);
  });

  it('rejects and closes the source when the bus refuses an item', async () => {
    const { bus, log } = setUp({ maxQueued: 0 });
    await expect(bus('a').addStream(counting(log))).rejects.toThrow(QuickListenerLimitError);
    expect(log).toEqual(['pull 1', 'closed']);
    const failing = { [Symbol.iterator]: () => ({ next: throwing('failure') }) };
    await expect(bus('a').addStream(failing)).rejects.toThrow(QuickListenerLimitError);
  });

  it('reports a source that fails to close', async () => {
    const { bus, unhandled } = setUp();
    const source = { [Symbol.iterator]: () => ({ next: () => ({ value: 1 }), return: throwing('stuck') }) };
    const handle = bus('a').listen(() => handle.dispose());
    await handle.addStream(source, { backpressure: true });
    expect(unhandled).toEqual(['stuck']);
  });

  it('does not wait for listeners unless backpressure is set', async () => {
    const { bus, log } = setUp();
    const handle = bus('a').listen((item) => log.push(item) && new Promise(() => {}));
    await handle.addStream([1, 2]);
    await settle();
    expect(log).toEqual([1, 2]);
  });

  it('broadcasts nothing more of an Observable that goes on after it was stopped', async () => {
    const { bus, log, note } = setUp();
    let push;
    const source = { subscribe: ({ next }) => ((push = next), { unsubscribe() {} }) };
    bus('a').listen(note('a'));
    const feeder = bus('a');
    const fed = feeder.addStream(source);
    push(1);
    feeder.dispose();
    push(2);
    await fed;
    await settle();
    expect(log).toEqual(['a:1']);
  });

  it.each([
    ['later', () => {}],
    ['inside subscribe', (controller) => controller.abort()],
  ])("stops a platform's Observable by its signal, when it is aborted %s", async (_name, inSubscribe) => {
    const { bus, unhandled } = setUp();
    const controller = new AbortController();
    let given;
    const subscribe = (_observer, { signal }) => {
      given = signal;
      inSubscribe(controller);
    };
    const fed = track(bus('a').addStream({ subscribe }, { signal: controller.signal }));
    controller.abort();
    await settle();
    expect([given.aborted, fed.status, unhandled]).toEqual([true, 'rejected', []]);
  });

  it('takes what only offers an Observable, such as a handle', async () => {
    const { bus, log, note } = setUp();
    const source = { '@@observable': () => bus('from')['@@observable']() };
    track(bus('to').listen(note('to')).addStream(source));
    bus('from').broadcast(1);
    await settle();
    expect(log).toEqual(['to:1']);
  });

  it('says what an Observable can and cannot do', async () => {
    const handle = setUp().bus('a');
    await expect(handle.addStream(5)).rejects.toThrow('received 5. An Observable will do too.');
    await expect(handle.addStream({ subscribe() {} }, { backpressure: true })).rejects.toThrow(
      'must be something that can wait, and not an Observable',
    );
  });
});
