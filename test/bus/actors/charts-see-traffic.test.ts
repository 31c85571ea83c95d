import { describe, expect, it } from 'vitest';
import {
  QuickListenerData,
  QuickListenerNoListenerError,
  QuickListenerTypeError,
} from '../../../src/index.js';
import { deferred, EMPTY, settle, setUp, throwing, thrownBy, track } from '../../harness.js';
import { edit, setUpWith } from './edited-charts.js';
import { setUpGate } from './traffic-charts.js';

const FAILURE = new Error('failure');

describe('charts-see-traffic', () => {
  it('tells the chart of a broadcast after its turn, and then of its outcome', async () => {
    const { bus, traffic } = setUpGate();
    const during = [];
    bus('a').listen(() => void during.push(traffic.length));
    bus('a').listen(() => {});
    await bus('a').broadcastAndWait('x');
    const { id } = traffic[0];
    expect([during, typeof id]).toEqual([[0], 'number']);
    expect(traffic).toMatchObject([
      { type: 'bus.broadcast', id, data: 'x', verdict: 'delivered', reached: 2 },
      { type: 'bus.success', id, reached: 2 },
    ]);
  });

  it('waits for every callback, and sends one failure if any failed', async () => {
    const { bus, traffic, seen, unhandled } = setUpGate();
    const slow = deferred();
    bus('a').listen(throwing(FAILURE));
    bus('a')
      .listen(() => slow.promise)
      .broadcast(1);
    await settle();
    expect(seen()).toEqual(['delivered']);
    slow.resolve();
    await settle();
    expect([seen(), traffic[1].error, unhandled]).toEqual([['delivered', 'failure'], FAILURE, [FAILURE]]);
  });

  it.each([
    ['a rejection', () => Promise.reject(FAILURE), {}],
    ['an error response', (_data, respond) => respond(FAILURE), {}],
    ['an explicit error response', (_data, respond) => respond(QuickListenerData.error(404)), {}],
    ['a failure that onStreamError takes', throwing(FAILURE), { onStreamError() {} }],
    ['a check that throws', () => {}, { where: throwing(FAILURE) }],
  ])('counts %s as a failure', async (_name, callback, options) => {
    const { bus, seen } = setUpGate();
    bus('a').listen(callback, options).broadcast(1);
    await settle();
    expect(seen()).toEqual(['delivered', 'failure']);
  });

  it('leaves out listeners that are passive, on another key or on the null key', async () => {
    const { bus, traffic } = setUpGate();
    bus('a').listen(() => {});
    bus('a').listen(throwing(FAILURE), { passive: true });
    bus().listen(throwing(FAILURE));
    bus('b').listen(throwing(FAILURE));
    bus(['a', 'b']).broadcast(1);
    await settle();
    const outcomes = traffic.filter(({ type }) => type !== 'bus.broadcast');
    expect(outcomes).toMatchObject([
      { type: 'bus.success', reached: 1 },
      { type: 'bus.failure', reached: 1 },
    ]);
  });

  it('counts streams and waits as reached, and not a listener that passes it over', async () => {
    const { bus, traffic } = setUpGate();
    bus('a')
      .listen(() => {}, { where: () => false })
      .broadcast(1);
    bus('a').stream();
    await Promise.all([bus('a').waitForNewData(), bus('a').broadcastAndWait(2)]);
    await settle();
    expect(traffic.map(({ reached }) => reached)).toEqual([0, 0, 2, 2]);
  });

  it.each([
    ['resume', 'failure'],
    ['dispose', 'success'],
  ])("waits for a paused listener's %s(), and then sends a %s", async (method, outcome) => {
    const { bus, seen } = setUpGate();
    const handle = bus('a').listen(throwing(FAILURE));
    handle.pause().broadcast(1);
    await settle();
    expect(seen()).toEqual(['delivered']);
    handle[method]();
    await settle();
    expect(seen()).toEqual(['delivered', outcome]);
  });

  it('sends the outcome of a call that waited for concurrency when that call ends', async () => {
    const { bus, seen } = setUpGate();
    const first = deferred();
    const callback = (data) => (data === 1 ? first.promise : Promise.reject(FAILURE));
    bus('a').listen(callback, { concurrency: 1 }).broadcast(1).broadcast(2);
    await settle();
    expect(seen()).toEqual(['delivered', 'delivered']);
    first.resolve();
    await settle();
    expect(seen().slice(2)).toEqual(['success', 'failure']);
  });

  it('follows the callbacks of a serial broadcast and of a requestAll', async () => {
    const { bus, seen } = setUpGate();
    bus('a').listen(async () => {});
    bus('a').listen(throwing(FAILURE));
    await bus('a')
      .broadcastAndWait(1, { serial: true })
      .catch(() => {});
    await bus('a')
      .requestAll(2)
      .catch(() => {});
    await settle();
    expect(seen()).toEqual(['delivered', 'failure', 'delivered', 'failure']);
  });

  it("waits for a request's response, which can come after its callback has returned", async () => {
    const { bus, seen } = setUpGate();
    const responders = [];
    bus('a').listen((_data, respond) => void responders.push(respond));
    [1, 2].forEach((data) => track(bus('a').request(data)));
    await settle();
    expect(seen()).toEqual(['delivered', 'delivered']);
    responders[0](FAILURE);
    responders[1]('answer');
    await settle();
    expect(seen().slice(2)).toEqual(['failure', 'success']);
  });

  it('counts a request that times out as one failure, at that time', async () => {
    const { bus, clock, seen } = setUpGate();
    const slow = deferred();
    bus('a').listen(() => slow.promise);
    track(bus('a').request(1, { timeout: 10 }));
    await settle();
    clock.increment(10);
    await settle();
    expect(seen()).toEqual(['delivered', 'failure']);
    slow.resolve();
    await settle();
    expect(seen()).toHaveLength(2);
  });

  it('reads the tags at each turn, so that a burst cannot outrun the chart', async () => {
    const { bus, log, note, unheard } = setUpGate({ active: { 'bus.failure': 'stopped' } });
    bus('a').listen(note('a'));
    bus('a').listen(throwing(FAILURE), { where: (data) => data === 2 });
    bus('a').broadcast(1).broadcast(2).broadcast(3).broadcast(4);
    await settle();
    expect([log, unheard]).toEqual([
      ['a:1', 'a:2'],
      [
        [3, 'refused'],
        [4, 'refused'],
      ],
    ]);
  });

  it('fails a refused request with the state, resolves a refused broadcastAndWait, and sends no outcome', async () => {
    const { bus, seen, unheard } = setUpGate();
    bus('a').listen(() => {});
    bus.send('a', 'stop');
    const error = await bus('a')
      .request(1)
      .catch((reason) => reason);
    await bus('a').broadcastAndWait(2);
    expect(error).toBeInstanceOf(QuickListenerNoListenerError);
    expect(error.message).toContain('"stopped"');
    expect([seen(), unheard]).toEqual([['refused', 'refused'], [[2, 'refused']]]);
  });

  it('lets each key judge a null-key broadcast, and lets null-key listeners hear what is refused', async () => {
    const { bus, log, note, seen } = setUpGate();
    for (const key of ['a', 'b', null]) bus(key).listen(note(key ?? 'all'));
    bus.send('a', 'stop');
    bus().broadcast(1);
    bus('a').broadcast(2);
    await settle();
    expect(log).toEqual(['b:1', 'all:1', 'all:2']);
    expect(seen().sort((a, b) => a.localeCompare(b))).toEqual(['delivered', 'refused', 'refused', 'success']);
  });

  it('sends nothing for an error event, and makes no key for a broadcast', async () => {
    const { bus, traffic } = setUpGate();
    bus('a')
      .listen(null, { onError() {} })
      .broadcast(FAILURE);
    bus('b').broadcast(1);
    await settle();
    expect([traffic, bus.keys()]).toEqual([[], ['a']]);
  });

  it('delivers what was broadcast before done(), and gives a newcomer the next life', async () => {
    const { bus, log, note } = setUpGate();
    const done = bus('a')
      .listen(note('old'), { onDone: note('done') })
      .broadcast(1)
      .done();
    bus('a').listen(note('new')).broadcast(2);
    await done;
    await bus().done();
    expect([log, bus.stats()]).toEqual([['old:1', 'done', 'new:2'], EMPTY]);
  });

  it('sends a bare "*" none of these events', async () => {
    const types = [];
    const { bus } = setUpWith('key', {
      active: { on: { '*': { actions: ({ event }) => types.push(event.type) } } },
    });
    await bus('a')
      .listen(() => {})
      .broadcastAndWait(1);
    expect(types).toEqual([]);
  });

  it('sends a bare "*" none that the chart does not name, when it names another', async () => {
    const types = [];
    const record = { actions: ({ event }) => types.push(event.type) };
    const { bus } = setUpWith('key', { active: { on: { '*': record, 'bus.failure': record } } });
    await bus('a')
      .listen(() => {})
      .broadcastAndWait(1);
    await settle();
    expect(types).toEqual([]);
  });

  it.each([
    ['key', 'active', 'bus.failed'],
    ['key', 'active', 'bus.broadcast.*'],
    ['response', 'pending', 'bus.failure'],
    ['wait', 'pending', 'bus.broadcast'],
  ])('refuses a %s chart whose state %s waits for %s, which never comes', (kind, state, event) => {
    const error = thrownBy(() => setUpWith(kind, { [state]: { on: { [event]: {} } } }));
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain(`"${event}"`);
  });

  it('does not let send() forge them', () => {
    const { bus } = setUpGate();
    bus('a').listen(null);
    expect(thrownBy(() => bus.send('a', 'bus.failure'))).toBeInstanceOf(QuickListenerTypeError);
  });

  it.each([
    [[], {}, 'refused'],
    [['holds'], {}, 'held'],
    [['holds'], { maxBacklog: 0 }, 'refused'],
  ])('tells a state with the tags %j under %j that a broadcast was %s', async (tags, options, verdict) => {
    const { bus, seen } = setUpGate({ tags, ...options });
    bus('a').listen(null).broadcast();
    bus.send('a', 'stop');
    await settle();
    expect(seen()).toEqual([verdict]);
  });

  it('gives a failure the error of a response or of a timeout', async () => {
    const { bus, clock, traffic } = setUpGate();
    const refusal = new Error('no');
    const handle = bus('a').listen((isRefused, respond) => isRefused && respond(refusal));
    const requests = [true, false].map((isRefused) => track(handle.request(isRefused, { timeout: 5 })));
    await settle();
    clock.increment(5);
    await settle();
    const errors = traffic.filter(({ type }) => type === 'bus.failure').map(({ error }) => error);
    expect(errors).toEqual([refusal, requests[1].value]);
  });

  it("does not wait for a request that reached none of the key's listeners, or count its timeout", async () => {
    const { bus, clock, seen } = setUpGate();
    bus('a').listen(null);
    bus().listen(() => {});
    track(bus('a').request(1, { timeout: 5 }));
    await settle();
    expect(seen()).toEqual(['delivered', 'success']);
    track(bus('a').request(2, { timeout: 5 }));
    clock.increment(5);
    await settle();
    expect(seen()).not.toContain('failure');
  });

  it('lets the chart ask how many outcomes are to come, which a plain chart cannot', async () => {
    const contexts = [];
    const entry = ({ context }) => contexts.push(context);
    const work = deferred();
    for (const on of [{}, { 'bus.success': {} }]) {
      const { bus } = setUp({ machines: { key: edit('key', { active: { entry, on } }) } });
      bus('a')
        .listen(() => work.promise)
        .broadcast()
        .broadcast();
    }
    await settle();
    expect(contexts.map(({ countRunning }) => countRunning?.())).toEqual([undefined, 2]);
  });

  it('names the key in the error of a request that it refuses', async () => {
    const { bus } = setUpGate();
    bus('a').listen(() => {});
    bus.send('a', 'stop');
    await expect(bus(['a', 'b']).request()).rejects.toThrow('It was refused while key "a" was in its state');
  });

  it('judges the request that starts its key, on a list with a key that exists too', async () => {
    const key = edit('key', {}, { on: { 'bus.broadcast': { actions: () => log.push('judged') } } });
    const { bus, log } = setUp({ machinesFor: { new: { key } } });
    bus('old').listen((_data, respond) => respond());
    await bus(['old', 'new']).request();
    expect(log).toEqual(['judged']);
  });

  it("does not let a request that starts its key take another's response", async () => {
    const { bus } = setUpGate();
    bus().listen((data, respond) => data === 'other' && respond('not mine'));
    const request = track(bus('a').request('mine'));
    await bus('a').broadcastAndWait('other');
    expect(request.status).toBe('pending');
  });
});
