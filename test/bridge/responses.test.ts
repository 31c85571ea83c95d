import { describe, expect, it } from 'vitest';
import {
  QuickListenerClosedError,
  QuickListenerData,
  QuickListenerNoListenerError,
  QuickListenerTypeError,
} from '../../src/index.js';
import { deferred, range, settle, throwing, track } from '../harness.js';
import { group, pair, star } from './network.js';

describe('responses-cross', () => {
  it('gives each request its own response, in whatever order they come', async () => {
    const { network, a, b } = await pair();
    const answers = [];
    b.bus('double').listen((number, respond) => void answers.unshift(() => respond(number * 2)));
    const requests = Promise.all(range(3_000).map((number) => a.bus('double').request(number)));
    await network.settle();
    for (const answer of answers) answer();
    await network.settle();
    expect(await requests).toEqual(range(3_000).map((number) => number * 2));
  });

  it('rejects a request with an error response, and keeps the kind of an explicit one', async () => {
    const { network, a, b } = await pair();
    const responses = [
      new RangeError('no'),
      QuickListenerData.error(404),
      QuickListenerData(new Error('data')),
    ];
    b.bus('x').listen((index, respond) => respond(responses[index]));
    const outcomes = range(3).map((index) => track(a.bus('x').request(index)));
    await network.settle();
    expect(outcomes).toEqual([
      { status: 'rejected', value: new RangeError('no') },
      { status: 'rejected', value: 404 },
      { status: 'resolved', value: new Error('data') },
    ]);
  });

  it('settles waitForResponse with the broadcast that was answered, tied or not', async () => {
    const { network, a, b } = await pair();
    const question = { id: 7 };
    b.bus('x').listen((_data, respond) => respond('yes'));
    const waits = [a.bus('x').waitForResponse(), a.bus('x').broadcast(question).waitForResponse()];
    await network.settle();
    for (const { data, event } of await Promise.all(waits)) {
      expect(data).toBe('yes');
      expect(event.data).toBe(question);
    }
  });

  it('takes the first of several responses, through a hub too', async () => {
    const { network, hub, left, right } = await star();
    right.bus(['far', 'both']).listen((_data, respond) => respond('right'));
    hub.bus('both').listen((_data, respond) => respond('hub'));
    const requests = Promise.all([left.bus('far').request(), left.bus('both').request()]);
    await network.settle();
    expect(await requests).toEqual(['right', 'hub']);
  });

  it('lets what a listener broadcast before responding arrive first', async () => {
    const { network, a, b } = await pair();
    b.bus('job').listen((_data, respond) => {
      b.bus('progress').broadcast(100);
      respond('result');
    });
    a.bus('progress').listen(a.note('progress'));
    void a.bus('job').request().then(a.note('response'));
    await network.settle();
    expect(a.log).toEqual(['progress:100', 'response:result']);
  });
});

describe('late-responses-are-bounded', () => {
  async function answerFirstAfter(later, payload, isAwaited) {
    const { network, left, right } = await star();
    const responders = [];
    right.bus('x').listen((_data, respond) => void responders.push(respond), { once: true });
    const handle = left.bus('x').broadcast('first');
    const tied = isAwaited && track(handle.waitForResponse());
    for (let count = 0; count < later; count++) left.bus('x').broadcast(payload);
    await network.settle();
    const wait = tied || track(left.bus('x').waitForResponse());
    responders[0]('late');
    await network.settle();
    return wait.status;
  }

  it('takes a response to any of the last 1,000 broadcasts', async () => {
    expect(await answerFirstAfter(999, 0, false)).toBe('resolved');
  });

  it('forgets older broadcasts, and large ones sooner', async () => {
    expect(await answerFirstAfter(2_000, 0, false)).toBe('pending');
    expect(await answerFirstAfter(10, 'x'.repeat(4_000_000), false)).toBe('pending');
  });

  it('never forgets one that is awaited', async () => {
    expect(await answerFirstAfter(2_000, 0, true)).toBe('resolved');
  });

  it('fails the oldest of over 100,000 requests that a peer leaves open', async () => {
    const { medium, a } = await group({});
    a.bus('x').listen(() => {});
    const request = {
      quickListener: 1,
      from: 'p',
      type: 'data',
      origin: 'o',
      keys: ['x'],
      awaited: true,
      body: [0],
    };
    for (let id = 0; id <= 100_000; id++) a.end.listener.onMessage({ ...request, id, originId: id });
    await settle();
    const failures = medium.sent.filter((text) => text.includes('"failed"'));
    expect(failures).toEqual([expect.stringMatching(/"id":0,.*QuickListenerLimitError/)]);
  });

  it('lets a hub drop a request that timed out', async () => {
    const { network, hub, left, right } = await star();
    let relayed;
    hub.bus('x').listen((data) => void (relayed = new WeakRef(data)), { once: true });
    right.bus('x').listen(() => {});
    const request = track(left.bus('x').request({}, { timeout: 100 }));
    await network.pass(100);
    for (let count = 0; count < 2_000; count++) left.bus('x').broadcast();
    await network.settle();
    gc();
    expect(request.value.name).toBe('QuickListenerTimeoutError');
    expect(right.medium.types).toContain('cancel');
    expect(relayed.deref()).toBeUndefined();
  });
});

describe('remote-request-fails-fast', () => {
  it('rejects when no listener exists anywhere, through a hub too', async () => {
    const { network, left, right } = await star();
    right.bus('x').listen(() => {}, { where: () => false });
    const request = track(left.bus('x').request());
    await network.settle();
    expect(request.value).toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('rejects at once if the peer does not bridge the key', async () => {
    const { a } = await pair({ keys: null }, { keys: ['other'] });
    await expect(a.bus('x').request()).rejects.toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('rejects with the one failure, which its own bus reports', async () => {
    const { network, hub, left, right } = await star();
    right.bus('x').listen(() => Promise.reject(Object.assign(new Error('broken'), { code: 7 })));
    const request = track(left.bus('x').request());
    await network.settle();
    expect(request).toMatchObject({ status: 'rejected', value: { message: 'broken', code: 7 } });
    expect([left, hub, right].map(({ unhandled }) => unhandled.length)).toEqual([0, 0, 1]);
  });

  it('gathers local and remote failures', async () => {
    const { network, nodes, a } = await group({}, {}, {});
    nodes.forEach(({ bus }, index) => bus('x').listen(throwing(new Error(`${index}`))));
    const request = track(a.bus('x').request());
    await network.settle();
    expect(request.value.errors.map(({ message }) => message)).toEqual(['0', '1', '2']);
  });

  it('rejects with a local failure alone when the peers have no listener', async () => {
    const { network, a } = await pair();
    const failure = new Error('local');
    const request = track(a.bus('x').listen(throwing(failure)).request());
    await network.settle();
    expect(request.value).toBe(failure);
  });

  it('rejects even if the failure cannot be sent', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen(throwing({ message: 'broken', retry() {} }));
    const request = track(a.bus('x').request());
    await network.settle();
    expect(request.value).toBeInstanceOf(QuickListenerTypeError);
    expect(request.value.message).toContain(`A listener's failure on key "x" did not cross`);
  });

  it('rejects with a failure at once, although a peer that never listened has crashed', async () => {
    const { network, a, b, c } = await group({}, {}, {});
    b.bus('x').listen(throwing(new Error('broken')));
    c.end.isDown = true;
    const request = track(a.bus('x').request());
    await network.settle();
    expect(request).toEqual({ status: 'rejected', value: new Error('broken') });
  });

  it('waits while any listener may yet answer, however long', async () => {
    const { network, a, b, c } = await group({}, {}, {});
    const work = deferred();
    b.bus('x').listen(throwing(new Error('broken')));
    c.bus('x').listen((_data, respond) => void work.promise.then(respond));
    const request = track(a.bus('x').request());
    await network.pass(30_000);
    work.resolve('late');
    await network.settle();
    expect(request).toEqual({ status: 'resolved', value: 'late' });
  });

  it('waits for a paused listener', async () => {
    const { network, a, b } = await pair();
    const handle = b.bus('x').listen((_data, respond) => respond('awake'));
    handle.pause();
    const request = track(a.bus('x').request());
    await network.settle();
    handle.resume();
    await network.settle();
    expect(request.value).toBe('awake');
  });

  it('rejects when a peer of a shared medium stays silent, and then asks it no more', async () => {
    const { network, a, b } = await group({ peerTimeout: 2_500 }, {});
    b.end.isDown = true;
    const request = track(a.bus('x').request());
    await network.pass(2_500);
    expect(request.status).toBe('pending');
    await network.pass(500);
    expect(request.value).toBeInstanceOf(QuickListenerClosedError);
    const next = track(a.bus('x').request());
    await network.pass(500);
    expect(next.value).toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('never gives up on a busy worker', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen((_data, respond) => respond('done'));
    const request = track(a.bus('x').request());
    for (let minute = 0; minute < 20; minute++) {
      await settle();
      network.clock.increment(60_000);
    }
    await network.settle();
    expect(request.value).toBe('done');
  });
});
