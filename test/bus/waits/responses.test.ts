import { describe, expect, it } from 'vitest';
import { QuickListenerData, QuickListenerNoListenerError } from '../../../src/index.js';
import { deferred, range, settle, setUp, throwing, track } from '../../harness.js';
import { partsOf } from '../../../src/bus/parts.js';

/** A bus whose key "a" keeps each `respond` for later. */
function setUpResponder() {
  const parts = setUp();
  const responds = [];
  parts.bus('a').listen((_data, respond) => void responds.push(respond));
  return { ...parts, responds };
}

describe('respond', () => {
  it('settles waitForResponse only when a callback responds, however late', async () => {
    const { bus, responds } = setUpResponder();
    await bus(['c', 'b', 'a']).broadcastAndWait('question');
    const wait = track(bus('b').waitForResponse());
    await settle();
    expect(wait.status).toBe('pending');
    responds[0]('answer');
    await settle();
    expect(wait.value).toMatchObject({ data: 'answer', event: { id: 1, key: 'b', data: 'question' } });
  });

  it('does nothing when nobody waits', async () => {
    const { bus, responds, unhandled } = setUpResponder();
    await bus('a').broadcastAndWait();
    responds[0](new Error('unheard'));
    const later = track(bus('a').waitForResponse());
    await settle();
    expect([later.status, unhandled]).toEqual(['pending', []]);
  });

  it('gives waitForResponse an error as its data', async () => {
    const { bus } = setUp();
    const error = new Error('x');
    const wait = bus('a')
      .listen((_data, respond) => respond(error))
      .broadcast()
      .waitForResponse();
    expect((await wait).data).toBe(error);
  });

  it('can be called from onError', async () => {
    const { bus } = setUp();
    bus('a').listen(null, { onError: (error, respond) => respond(error.message) });
    expect(await bus('a').request(new Error('x'))).toBe('x');
  });
});

describe('responses-correlate', () => {
  it.each([
    ['requests', (handle, number) => handle.request(number)],
    ['chained waits', async (handle, number) => (await handle.broadcast(number).waitForResponse()).data],
  ])('gives ten concurrent %s, answered in reverse, each its own answer', async (_name, ask) => {
    const { bus, responds } = setUpResponder();
    const handle = bus('a');
    const answers = Promise.all(range(10).map((number) => ask(handle, number)));
    await settle();
    for (const number of range(10).toReversed()) responds[number](`answer ${number}`);
    expect(await answers).toEqual(range(10).map((number) => `answer ${number}`));
  });

  it("takes any response once the handle's broadcast is delivered", async () => {
    const { bus, responds } = setUpResponder();
    const handle = await bus('a').broadcastAndWait(1);
    const wait = handle.waitForResponse();
    await bus('a').broadcastAndWait(2);
    responds[1]('to another');
    expect((await wait).data).toBe('to another');
  });

  it.each(['request', 'requestAll'])(
    'counts what whileActive broadcasts as later than the %s that started it',
    async (method) => {
      const { bus } = setUp();
      const handle = bus('a');
      bus().listen((data, respond) => respond(`to the ${data}`));
      handle.whileActive(() => void handle.broadcast('greeting'));
      const [, { data }] = await Promise.all([handle[method]('question'), handle.waitForResponse()]);
      expect(data).toBe('to the greeting');
    },
  );

  it('lets the first response win', async () => {
    const { bus } = setUp();
    bus('a')
      .listen((_data, respond) => respond(1))
      .listen((_data, respond) => respond(new Error('second')));
    expect(await bus('a').request()).toBe(1);
  });

  it('forgets a request that has settled', async () => {
    const { bus } = setUp();
    await bus('a')
      .listen((_data, respond) => respond())
      .request();
    expect(partsOf(bus, 'test').responses.tied.size).toBe(0);
  });
});

describe('request-fails-fast', () => {
  it.each([
    ['nobody', () => {}],
    ['only a stream', (handle) => handle.stream()],
    ['only a listener without onData', (handle) => handle.listen(null)],
    [
      'only a listener that filters it out',
      (handle) => handle.listen(() => {}, { where: () => false }),
      'A listener with no name is there, but its where option filtered',
    ],
  ])('rejects when it reaches %s', async (_name, prepare, why = 'Call listen()') => {
    const { bus } = setUp();
    prepare(bus('a'));
    const request = bus('a').request();
    await expect(request).rejects.toThrow(QuickListenerNoListenerError);
    await expect(request).rejects.toThrow(`request() on key "a" reached no listener. ${why}`);
  });

  it('rejects when the paused listener that held it is removed', async () => {
    const { bus } = setUp();
    const paused = bus('a')
      .listen(() => {})
      .pause();
    const request = track(bus('a').request());
    await settle();
    expect(request.status).toBe('pending');
    paused.dispose();
    await settle();
    expect(request.value).toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('rejects with an error response, by the same rules as a broadcast', async () => {
    const { bus } = setUp();
    const error = new Error('x');
    const handle = bus('a').listen(([response], respond) => respond(response));
    await expect(handle.request([error])).rejects.toBe(error);
    await expect(handle.request([QuickListenerData.error(404)])).rejects.toBe(404);
    await expect(handle.request([QuickListenerData(error)])).resolves.toBe(error);
  });

  it('rejects with the failure, or with all of them, and reports none twice', async () => {
    const { bus, unhandled } = setUp();
    const handle = bus('a').listen(throwing('first'));
    await expect(handle.request()).rejects.toBe('first');
    await expect(handle.listen(() => Promise.reject('second')).request()).rejects.toMatchObject({
      message: 'request() on key "a": all 2 listeners failed. First cause: "first"',
      errors: ['first', 'second'],
    });
    expect(unhandled).toEqual([]);
  });

  it('does not hang when onStreamError took the failure', async () => {
    const { bus, log, note } = setUp();
    await expect(
      bus('a')
        .listen(throwing('x'), { onStreamError: note('own') })
        .request(),
    ).rejects.toBe('x');
    expect(log).toEqual(['own:x']);
  });

  it('goes on while a listener can answer, and reports the failures of the others', async () => {
    const { bus, responds, unhandled } = setUpResponder();
    const request = bus('a').listen(throwing('failed')).request();
    await settle();
    expect(unhandled).toEqual(['failed']);
    responds[0]('answer');
    expect(await request).toBe('answer');
  });

  it('reports a failure when the request ends another way', async () => {
    const { bus, clock, unhandled } = setUp();
    bus('answers').listen((_data, respond) => {
      respond('answer');
      throw 'after answering';
    });
    bus('hangs')
      .listen(throwing('beside a hang'))
      .listen(() => deferred().promise);
    expect(await bus('answers').request()).toBe('answer');
    const request = bus('hangs').request(1, { timeout: 5, onTimeout: () => 'fallback' });
    await settle();
    clock.increment(5);
    expect([await request, unhandled]).toEqual(['fallback', ['after answering', 'beside a hang']]);
  });
});
