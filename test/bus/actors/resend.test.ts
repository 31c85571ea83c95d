import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from 'vitest';
import { QuickListenerLimitError, QuickListenerTimeoutError } from '../../../src/index.js';
import { retry, throttle } from '../../../src/recipes/index.js';
import { deferred, EMPTY, settle, setUp, throwing, track } from '../../harness.js';
import { edit } from './edited-charts.js';

const FAILURE = new Error('failure');

/** Sends a request again every 10 ms, entering `pending` anew each time, whatever has become of it. */
const REPEATING = edit('response', {
  pending: {
    after: { 10: { target: 'pending', reenter: true, actions: 'resend' } },
    on: { unheard: {}, fail: {} },
  },
});
/** Sends a request a second time if it has no answer after 10 ms. */
const HEDGING = edit('response', { pending: { after: { 10: { actions: 'resend' } } } });

function setUpOn(response, options = {}) {
  const scene = setUp({ machines: { response }, ...options });
  const pass = async (...times) => {
    for (const time of [0, ...times]) {
      scene.clock.increment(time);
      await settle();
    }
  };
  return { ...scene, pass };
}

describe('resend', () => {
  it('broadcasts the same data again, to a listener that has come since', async () => {
    const { bus, pass } = setUpOn(REPEATING);
    const data = {};
    const request = track(bus('a').request(data));
    await pass(5);
    bus('a').listen((heard, respond) => respond(heard === data));
    await pass(5);
    await bus().done();
    expect([request.value, bus.stats()]).toEqual([true, EMPTY]);
  });

  it('keeps one timeout for all attempts, and sends no more after it', async () => {
    const { bus, pass, log, note } = setUpOn(REPEATING);
    bus('a').listen(note('a'));
    const request = track(bus('a').request(1, { timeout: 25 }));
    await pass(10, 10, 5);
    expect(request.value).toBeInstanceOf(QuickListenerTimeoutError);
    await pass(10);
    expect(log).toHaveLength(3);
  });

  it('takes a response to an earlier attempt, and not its failure', async () => {
    const { bus, pass } = setUpOn(HEDGING);
    const responders = [];
    bus('a').listen((_data, respond) => void responders.push(respond));
    const request = track(bus('a').request(1));
    await pass(10);
    responders[0](FAILURE);
    await pass();
    expect([responders.length, request.status]).toEqual([2, 'pending']);
    responders[0]('first');
    await pass();
    expect(request.value).toBe('first');
  });

  it('does not report the failure of an attempt that is sent again', async () => {
    const { bus, pass, unhandled } = setUpOn(REPEATING);
    bus('a').listen(throwing(FAILURE), { once: true });
    const request = track(bus('a').request(1));
    await pass();
    bus('a').listen((_data, respond) => respond('answer'));
    await pass(10);
    expect([request.value, unhandled]).toEqual(['answer', []]);
  });

  it('reports the failure of the last attempt if the request ends some other way', async () => {
    const { bus, pass, unhandled } = setUpOn(REPEATING);
    bus('a').listen(throwing(FAILURE));
    track(bus('a').request(1, { timeout: 15 }));
    await pass(10, 5);
    expect(unhandled).toEqual([FAILURE]);
  });

  it("runs each attempt in the caller's context, and aborts each one's signal when the caller goes", async () => {
    const { bus, pass } = setUpOn(HEDGING);
    const [storage, attempts] = [new AsyncLocalStorage(), []];
    bus('a').listen((_data, { signal }) => void attempts.push({ store: storage.getStore(), signal }));
    track(storage.run('caller', () => bus('a').request(1, { timeout: 20 })));
    await storage.run('clock', () => pass(10, 10));
    const attempt = { store: 'caller', signal: { aborted: true } };
    expect(attempts).toMatchObject([attempt, attempt]);
  });

  it('starts a requestAll afresh', async () => {
    const { bus, pass } = setUpOn(REPEATING);
    let attempts = 0;
    bus('a').listen((_data, respond) => respond(++attempts));
    bus('a').listen(throwing(FAILURE), { once: true });
    const request = track(bus('a').requestAll(1));
    await pass(10);
    expect(request.value).toEqual([2]);
  });

  it('does nothing for waitForResponse', async () => {
    const { bus, pass, log, note, unhandled } = setUpOn(HEDGING);
    bus('a').listen(note('a'));
    const wait = track(bus('a').waitForResponse());
    await pass(10);
    expect([wait.status, log, unhandled]).toEqual(['pending', [], []]);
  });

  it('fails the request if the queue refuses it', async () => {
    const { bus, clock, pass } = setUpOn(HEDGING, { maxQueued: 1 });
    bus('a').listen(() => {});
    const request = track(bus('a').request(1));
    await pass();
    bus('b').broadcast('fills the queue');
    clock.increment(10);
    await settle();
    expect(request.value).toBeInstanceOf(QuickListenerLimitError);
  });

  it('cannot freeze the program by sending again for ever', async () => {
    const response = edit('response', { pending: { on: { unheard: { actions: 'resend' } } } });
    const { bus } = setUpOn(response, { maxCascade: 50 });
    await expect(bus('a').request(1)).rejects.toBeInstanceOf(QuickListenerLimitError);
  });

  it.each([
    ['key', 'active'],
    ['wait', 'resolved'],
  ])('is refused in a %s chart', (kind, state) => {
    expect(() => setUp({ machines: { [kind]: edit(kind, { [state]: { entry: 'resend' } }) } })).toThrow(
      '"resend"',
    );
  });

  it('reports the failure of an attempt that it had not been told of', async () => {
    const { bus, unhandled, pass } = setUpOn(HEDGING);
    const handle = bus('a')
      .listen(throwing(FAILURE), { once: true })
      .listen(() => new Promise(() => {}));
    track(handle.request());
    await pass(10);
    expect(unhandled).toEqual([FAILURE]);
  });

  it('gives onTimeout an empty list for a requestAll that no attempt has sent', async () => {
    const machines = { key: throttle(1), response: retry({ attempts: 2, delay: 60_000 }) };
    const { bus, clock } = setUp({ machines, maxQueued: 1 });
    bus('b').broadcast();
    const responses = bus('a').requestAll(1, { timeout: 10, onTimeout: (soFar) => soFar });
    clock.increment(10);
    expect(await responses).toEqual([]);
  });

  it('does not end on an earlier attempt that fails late', async () => {
    const { bus, pass } = setUpOn(HEDGING);
    const attempts = [deferred(), deferred()];
    const unused = [...attempts];
    const handle = bus('a').listen((_data, respond) => unused.shift().promise.then(respond));
    const request = track(handle.request());
    await pass(10);
    attempts[0].reject(FAILURE);
    await pass();
    attempts[1].resolve('second');
    await pass();
    expect(request.value).toBe('second');
  });
});
