import { describe, expect, it } from 'vitest';
import { QuickListener, QuickListenerTimeoutError, QuickListenerTypeError } from '../../../src/index.js';
import { debounce } from '../../../src/recipes/index.js';
import { deferred, EMPTY, range, registryOf, settle, setUp, throwing, track } from '../../harness.js';

const never = () => new Promise(() => {});

describe('settled', () => {
  it('resolves on a quiet bus, the default one too', async () => {
    expect([await setUp().bus.settled(), await QuickListener.settled()]).toEqual([undefined, undefined]);
  });

  it('waits for async callbacks, and for what they broadcast', async () => {
    const { bus, log, note } = setUp();
    bus('save').listen(() => settle().then(() => bus('index').broadcast(1)));
    bus('index').listen((data) => settle().then(() => note('indexed')(data)), { passive: true });
    bus('save').broadcast();
    await bus.settled();
    expect([log, bus.keys()]).toEqual([['indexed:1'], ['save', 'index']]);
  });

  it.each([
    ['a disposed listener', (handle, slow) => handle.listen(slow, { once: true }).broadcast()],
    ['onError', (handle, slow) => handle.listen(null, { onError: slow }).broadcast(new Error('x'))],
    ['onDone', (handle, slow) => handle.listen(null, { onDone: slow }).done()],
    ['onStreamError', (handle, slow) => handle.listen(throwing('x'), { onStreamError: slow }).broadcast()],
  ])('waits for %s', async (_name, start) => {
    const { bus } = setUp();
    const slow = deferred();
    void start(bus('a'), () => slow.promise);
    const settled = track(bus.settled());
    await settle();
    expect(settled.status).toBe('pending');
    slow.reject(new Error('A failure ends it too.'));
    await settle();
    expect(settled.status).toBe('resolved');
  });

  it('waits for a caller that broadcasts as soon as it has its answer', async () => {
    const { bus, log, note } = setUp();
    bus('ask').listen((data, respond) => respond(data));
    bus('tell').listen((data) => settle().then(() => note('told')(data)));
    void bus('ask').request(1).then(bus('tell').broadcast);
    await bus.settled();
    expect(log).toEqual(['told:1']);
  });

  it('does not wait for a paused listener, a stream or a wait', async () => {
    const { bus } = setUp();
    bus('a').listen(never).pause().stream();
    track(bus('a').waitForResponse());
    bus('a').broadcast(1);
    await bus.settled();
    expect(bus.stats()).toMatchObject({ backlog: 2, waits: 1 });
  });

  it('names the busy keys at its timeout, and finishes nothing', async () => {
    const { bus, clock } = setUp();
    for (const key of ['slow', 'slower', 'slow']) bus(key).listen(never).broadcast();
    bus('quick')
      .listen(async () => {})
      .broadcast();
    const settled = track(bus.settled({ timeout: 50 }));
    await settle();
    clock.increment(50);
    await settle();
    expect(settled.value).toBeInstanceOf(QuickListenerTimeoutError);
    expect(settled.value.message).toBe(
      'settled() timed out after 50 ms. Callbacks have not finished on keys ["slow", "slower"].',
    );
    expect(bus.stats()).toMatchObject({ keys: 3, waits: 0 });
  });

  it.each(['settled', 'shutdown'])(
    '%s rejects at an abort and at bad input, and finishes nothing',
    async (method) => {
      const { bus } = setUp();
      const controller = new AbortController();
      bus('a').listen(never).broadcast();
      const call = bus[method]({ signal: controller.signal });
      controller.abort('enough');
      await expect(call).rejects.toBe('enough');
      await expect(bus[method](100)).rejects.toThrow(QuickListenerTypeError);
      expect(bus.state('a')).toBe('active');
    },
  );

  it('waits for a caller that broadcasts again as soon as it has its answer', async () => {
    const { bus, log } = setUp();
    const handle = bus('a').listen((round, respond) => respond(log.push(round)));
    void (async () => {
      for (const round of range(20)) await handle.request(round);
    })();
    await bus.settled();
    expect(log).toHaveLength(20);
  });
});

describe('shutdown', () => {
  it('loses no save, follow-up or answer, and leaves nothing', async () => {
    const { bus, clock, log, note } = setUp();
    bus('save').listen(
      async (data) => {
        await settle();
        bus('saved').broadcast(data);
      },
      { onDone: () => settle().then(note('closed')) },
    );
    bus('saved').listen(note('saved'));
    bus('ask').listen((data, respond) => void Promise.resolve(data).then(respond));
    bus('save').broadcast(1);
    const answer = bus('ask').request(2);
    await bus.shutdown({ timeout: 100 });
    expect([log, await answer]).toEqual([['saved:1', 'closed'], 2]);
    expect([bus.stats(), registryOf(bus).root, clock.timeouts.size]).toEqual([EMPTY, undefined, 0]);
  });

  it.each([
    ['a listener', never, () => {}],
    ['an onDone', () => {}, never],
  ])('has finished every key, once, when it rejects for %s that hangs', async (_name, onData, onDone) => {
    const { bus, clock, log, note } = setUp();
    bus('a').listen(onData, { onDone }).broadcast();
    bus('b').listen(null, { onDone: note('closed') });
    const end = bus.shutdown({ timeout: 50 }).catch((error) => [error.message, [...log], bus.stats()]);
    await settle();
    clock.increment(50);
    expect(await end).toEqual([expect.stringContaining('not finished on key "a".'), ['closed'], EMPTY]);
  });

  it.each([
    [[null], 'on the null key.'],
    [[null, 'a'], 'on key "a" and the null key.'],
  ])('names the listeners on %j that a null-key broadcast has left busy', async (keys, ending) => {
    const { bus, clock } = setUp();
    for (const key of keys) bus(key).listen(never);
    bus().broadcast();
    const end = bus.shutdown({ timeout: 50 });
    await settle();
    clock.increment(50);
    await expect(end).rejects.toThrow(ending);
  });

  it('waits for the listeners of what a key delivers at its end', async () => {
    const { bus, log, note } = setUp({ machines: { key: debounce(500) } });
    bus('edit')
      .listen((draft) => settle().then(() => note('saved')(draft)))
      .broadcast('draft');
    await bus.shutdown();
    expect([log, bus.stats()]).toEqual([['saved:draft'], EMPTY]);
  });

  it('waits for an async onUnheard, and reports its failure', async () => {
    const { bus, unhandled } = setUp({ onUnheard: ({ data }) => settle().then(throwing(data)) });
    bus('nobody').broadcast('letter');
    await bus.shutdown();
    expect(unhandled).toEqual(['letter']);
  });

  it('can be awaited in onUnhandledError', async () => {
    const ended = deferred();
    const { bus } = setUp({ onUnhandledError: () => bus.shutdown().then(ended.resolve) });
    bus('a').listen(throwing('fatal')).broadcast();
    await ended.promise;
    expect(bus.stats()).toEqual(EMPTY);
  });

  it('goes on before a later one, and so does not wait for what that one starts', async () => {
    const { bus } = setUp();
    let later;
    const onDone = () => {
      later = track(bus.shutdown());
      bus('a').listen(null, { onDone: never });
    };
    bus('a').listen(null, { onDone });
    const first = track(bus.shutdown());
    await settle();
    expect([first.status, later.status]).toEqual(['resolved', 'pending']);
  });

  it('finishes nothing after an abort', async () => {
    const { bus } = setUp();
    const controller = new AbortController();
    bus('a').listen(null);
    track(bus.shutdown({ signal: controller.signal }));
    controller.abort();
    await settle();
    expect(bus.keys()).toEqual(['a']);
  });
});
