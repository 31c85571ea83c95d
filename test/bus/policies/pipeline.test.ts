import { describe, expect, it } from 'vitest';
import { keyChart } from '../../../machines/index.js';
import {
  createBus,
  QuickListenerData,
  QuickListenerNoListenerError,
  QuickListenerRefusedError,
  QuickListenerTypeError,
} from '../../../src/index.js';
import {
  bulkhead,
  circuitBreaker,
  debounce,
  finishAfter,
  holdUntil,
  rateLimit,
  retry,
  throttle,
} from '../../../src/recipes/index.js';
import { EMPTY, range, registryOf, settle, setUp, throwing, track } from '../../harness.js';
import { setUpPolicies } from './scene.js';

const breaker = (failures = 1) => circuitBreaker({ failures, cooldown: 100 });

describe('policies-come-first', () => {
  it('keeps what is refused from the key, patterns, the null key and retention', async () => {
    const { bus, handle, log, note, unheard } = setUpPolicies([throttle(10)]);
    handle.retain().listen(note('key'));
    bus.matching('api.*').listen(note('pattern'));
    bus().listen(note('all'));
    handle.broadcast(1).broadcast(2);
    await settle();
    expect([log, unheard, handle.latest()]).toEqual([['key:1', 'pattern:1', 'all:1'], [[2, 'refused']], 1]);
  });

  it('counts the failures of a listener on a pattern, with no key in existence', async () => {
    const { bus, handle, states, unhandled } = setUpPolicies([breaker(2)]);
    bus.matching('api.*').listen(throwing('down'));
    range(5).forEach((data) => handle.broadcast(data));
    await settle();
    expect([unhandled, states(), states('api.b'), bus.keys()]).toEqual([
      ['down', 'down'],
      ['open'],
      ['closed'],
      [],
    ]);
  });

  it('takes the list of the first pattern that matches, which may be empty', () => {
    const bus = createBus({
      policies: { 'a.free': [], 'a.*': [retry({ attempts: 2, delay: 1 }), throttle(1)], '**': [bulkhead(1)] },
    });
    expect(['a.free', 'a.b', 'b'].map(bus.policies)).toEqual([
      [],
      [
        { name: 'retry', state: 'ready' },
        { name: 'throttle', state: 'ready' },
      ],
      [{ name: 'bulkhead', state: 'free' }],
    ]);
    expect(createBus().policies('a')).toEqual([]);
  });

  it('judges neither errors nor null-key broadcasts, and refuses data on a list of keys', async () => {
    const { bus, handle, log, note } = setUpPolicies([holdUntil('go')]);
    handle.listen(note('data'), { onError: note('error') });
    bus().broadcast(1);
    bus(['api.a', 'b']).broadcast(new Error('x'));
    expect(() => bus(['b', 'api.a']).broadcast(2)).toThrow('because key "api.a" has policies');
    await expect(bus(['b', 'api.a']).request(2)).rejects.toThrow(QuickListenerTypeError);
    expect([log, bus.keys()]).toEqual([['data:1', 'error:Error: x'], ['api.a']]);
  });

  it('gives what was held to whoever is there by then, once and in order', async () => {
    const { bus, handle, log, note } = setUpPolicies([holdUntil('go')]);
    handle.retain(5).broadcast(1).broadcast(2);
    await settle();
    expect([bus.stats().backlog, bus.stats('api.a').backlog]).toEqual([2, 2]);
    handle.listen(note('late'), { replay: true }).broadcast(3);
    expect(bus.send('api.a', 'go')).toBe(true);
    await settle();
    expect([log, bus.stats().backlog]).toEqual([['late:1', 'late:2', 'late:3'], 0]);
  });

  it.each([{}, { policies: {}, machines: { key: holdUntil('go') } }])(
    'keeps the order of a replay that is asked for during a release (%#)',
    async (options) => {
      const { bus, handle, log } = setUpPolicies([holdUntil('go')], options);
      handle
        .retain(3)
        .listen((data) => data === 1 && handle.listen((late) => log.push(late), { replay: true }));
      handle.broadcast(1).broadcast(2).broadcast(3);
      await settle();
      bus.send('api.a', 'go');
      await settle();
      expect(log).toEqual([1, 2, 3]);
    },
  );

  it("passes what it held through the key's own chart, at done() too", async () => {
    const { bus, handle, log, note, pass, unheard } = setUpPolicies([debounce(5)], {
      machines: { key: throttle(20) },
    });
    handle.listen(note('got')).broadcast(1);
    await pass(5);
    handle.broadcast(2);
    await pass(25);
    handle.broadcast(3);
    await settle();
    await handle.done();
    expect([log, unheard, bus.stats()]).toEqual([['got:1', 'got:3'], [[2, 'refused']], EMPTY]);
  });

  it.each([
    [{ a: throttle(1) }, 'policies["a"] must be a list of charts'],
    [{ a: [throttle] }, 'policies["a"][0] must be an XState machine or chart, but received a function'],
    [{ a: [throttle(1), retry({ attempts: 2, delay: 1 })] }, 'policies["a"][1] is refused: retry'],
    [{ a: [{ initial: 'shut', states: { shut: {} } }] }, 'needs a state with the tag "delivers"'],
    [[throttle(1)], 'policies must be an object of lists of charts'],
  ])('refuses a bad option (%#)', (policies, message) => {
    expect(() => createBus({ policies })).toThrow(message);
  });
});

describe('refusals-are-told', () => {
  it.each(['request', 'requestAll', 'broadcastAndWait'])('to a %s, and not to onUnheard', async (method) => {
    const { handle, unheard } = setUpPolicies([breaker()]);
    await handle
      .listen(throwing('down'))
      .request()
      .catch(() => {});
    const error = await handle[method](1).catch((reason) => reason);
    expect([
      error instanceof QuickListenerRefusedError,
      error instanceof QuickListenerNoListenerError,
    ]).toEqual([true, true]);
    expect([error.policy, error.state, unheard]).toEqual(['circuitBreaker', 'open', []]);
    expect(error.message).toContain('refused by the policy "circuitBreaker" in its state "open"');
  });

  it('when it is replaced, finds no room, or is dropped at done()', async () => {
    const replacing = setUpPolicies([debounce(5)]).handle;
    const replaced = replacing.broadcastAndWait(1);
    replacing.broadcast(2);
    await expect(replaced).rejects.toThrow('replaced by the policy "debounce"');
    const { bus, handle } = setUpPolicies([holdUntil('go')], { maxBacklog: 1 });
    const held = track(handle.broadcastAndWait(1));
    await expect(handle.request(2)).rejects.toThrow('dropped for lack of room by the policy "holdUntil"');
    expect([bus.stats().dropped, bus.stats('api.a').dropped]).toEqual([1, 1]);
    await handle.done();
    await settle();
    expect(held.value).toBeInstanceOf(QuickListenerRefusedError);
  });

  it('and a timeout names the policy that was holding the request', async () => {
    const { handle, pass, bus } = setUpPolicies([holdUntil('go')]);
    const answer = track(handle.request(1, { timeout: 3 }));
    await pass(3);
    expect([answer.value.message, bus.stats().backlog]).toEqual([
      expect.stringContaining('"holdUntil" was still holding it'),
      0,
    ]);
  });
});

describe('policies in company', () => {
  it.each([
    ['before', () => [breaker(2), throttle(10)]],
    ['after', () => [throttle(10), breaker(2)]],
  ])('a breaker %s a throttle opens on slow failures, and only on those', async (_name, list) => {
    const { handle, slowly, calls, pass, states } = setUpPolicies(list());
    handle.listen(slowly);
    for (const data of range(12)) {
      track(handle.request(data));
      await pass(5);
      if (calls.length > 1) calls.at(-2).reject('down');
    }
    expect([calls.length, states()]).toEqual([3, expect.arrayContaining(['open'])]);
  });

  it('a bulkhead before a breaker runs nothing while it is open', async () => {
    const { handle, log } = setUpPolicies([bulkhead(1), breaker(2)]);
    handle.listen(async (data) => {
      log.push(data);
      throw new Error('down');
    });
    const results = await Promise.allSettled(range(30).map((data) => handle.request(data)));
    expect([log, results.filter(({ reason }) => reason.policy === 'circuitBreaker').length]).toEqual([
      [0, 1],
      28,
    ]);
  });

  it.each([
    ['policies', { policies: { a: [retry({ attempts: 3, delay: 20 }), debounce(5)] } }],
    ['machines', { machines: { response: retry({ attempts: 3, delay: 20 }), key: debounce(5) } }],
  ])('never retries a request that a newer one has replaced, in %s', async (_name, options) => {
    const { bus, log, pass } = setUpPolicies([], options);
    const handle = bus('a').listen((data, respond) => {
      log.push(data);
      respond(data === 'flaky' ? new Error('down') : data);
    });
    const results = [track(handle.request('old')), track(handle.request('flaky'))];
    await pass(22);
    results.push(track(handle.request('new')));
    await pass(100);
    expect([log, results.map(({ status }) => status)]).toEqual([
      ['flaky', 'new'],
      ['rejected', 'rejected', 'resolved'],
    ]);
  });

  it('reports a failure that comes after the attempt of a requestAll has been judged', async () => {
    const { handle, pass, unhandled } = setUpPolicies([retry({ attempts: 2, delay: 5 })]);
    const once = { once: true };
    handle
      .listen(throwing('retried'), once)
      .listen((_data, respond) => Promise.reject(respond(1) ?? 'late'), once);
    const answers = track(handle.requestAll());
    await pass(5);
    expect([answers.value, unhandled]).toEqual([[], ['late']]);
  });

  it('retries what a breaker refused', async () => {
    const { handle, pass, log, states } = setUpPolicies([retry({ attempts: 3, delay: 40 }), breaker()]);
    handle.listen((data, respond) => respond(log.push(data) === 1 ? new Error('down') : 'up'));
    const answer = track(handle.request(1));
    await pass(50);
    expect(states()).toEqual(['retrying', 'open']);
    await pass(70);
    expect([answer.value, log, states()]).toEqual(['up', [1, 1], ['ready', 'closed']]);
  });
});

describe('policies-hear-outcomes', () => {
  it('are not failures when callers abort, even if the listener then throws', async () => {
    const { handle, slowly, calls, states } = setUpPolicies([breaker(2)]);
    const controller = new AbortController();
    handle.listen(slowly);
    range(3).forEach((data) => track(handle.request(data, { signal: controller.signal })));
    await settle();
    controller.abort();
    calls.forEach(({ reject }) => reject('aborted'));
    await settle();
    expect(states()).toEqual(['closed']);
  });

  it('let the next call probe when the probe is aborted, and take no earlier call for it', async () => {
    const { handle, slowly, calls, states, pass } = setUpPolicies([breaker()]);
    const controller = new AbortController();
    handle.listen(slowly).broadcast('early').broadcast('failing');
    await settle();
    calls[1].reject('down');
    await pass(100);
    track(handle.request('probe', { signal: controller.signal }));
    await settle();
    calls[0].resolve();
    await settle();
    await expect(handle.request('during')).rejects.toMatchObject({ state: 'halfOpen' });
    controller.abort();
    const second = handle.request('second');
    await settle();
    calls[3].respond('up');
    expect([states(), await second]).toEqual([['closed'], 'up']);
  });

  it.each([
    ['an error response', (respond) => respond(new Error('no')), 'open'],
    ['a promised response that rejects', (respond) => respond(Promise.reject(new Error('no'))), 'open'],
    ['a promised response that hangs', (respond) => respond(new Promise(() => {})), 'open'],
    ['a response that is refused', (respond) => respond(QuickListenerData.done()), 'open'],
    ['no response', () => {}, 'open'],
    ['a promised response', (respond) => respond(Promise.resolve(1)), 'closed'],
    ['a response and then a failure', (respond) => [respond(1), throwing('late')()], 'closed'],
  ])('follow a request with %s', async (_name, act, state) => {
    const { handle, states, pass } = setUpPolicies([breaker()]);
    track(handle.listen((_data, respond) => void act(respond)).request(1, { timeout: 5 }));
    await pass(5);
    expect(states()).toEqual([state]);
  });

  it('keep the place of a listener that has responded to a requestAll and runs on', async () => {
    const { handle, slowly, calls } = setUpPolicies([bulkhead(1)]);
    handle.listen((data, respond) => slowly(data, respond(data)));
    const [first, second] = [handle.requestAll(1), handle.requestAll(2)];
    expect(await first).toEqual([1]);
    await settle();
    expect(calls).toHaveLength(1);
    calls[0].resolve();
    expect(await second).toEqual([2]);
  });

  it('count as a failure when isFailure throws, which is reported', async () => {
    const isFailure = (error) => error.response.status > 499;
    const { handle, states, unhandled } = setUpPolicies([
      circuitBreaker({ failures: 1, cooldown: 5, isFailure }),
    ]);
    await expect(handle.listen(throwing(new Error('offline'))).request()).rejects.toThrow('offline');
    expect([states(), unhandled]).toEqual([['open'], [expect.any(TypeError)]]);
  });

  it('all count, so that a chart which reads countRunning() keeps its limit and fills each free place', async () => {
    const hasRoom = ({ context }) => context.countRunning() < 2;
    const reopen = { guard: hasRoom, target: 'free' };
    const states = {
      free: {
        tags: ['delivers'],
        on: { 'bus.broadcast': { guard: (step) => !hasRoom(step), target: 'full' } },
      },
      full: { tags: ['holds'], on: { 'bus.success': reopen, 'bus.failure': reopen } },
    };
    const { handle, slowly, calls } = setUpPolicies([{ initial: 'free', states }]);
    handle.listen(slowly);
    range(8).forEach((data) => handle.broadcast(data));
    for (const finished of range(6)) {
      await settle();
      expect(calls).toHaveLength(finished + 2);
      calls[finished].resolve();
    }
  });

  it.each(['policies', 'machines'])(
    'keep the place of a call that timed out and runs on, in %s',
    async (where) => {
      const options = where === 'machines' ? { policies: {}, machines: { key: bulkhead(1) } } : {};
      const { handle, slowly, calls, pass } = setUpPolicies([bulkhead(1)], options);
      track(handle.listen(slowly).request(1, { timeout: 2 }));
      handle.broadcast(2);
      await pass(5);
      expect(calls).toHaveLength(1);
      calls[0].resolve();
      await settle();
      expect(calls).toHaveLength(2);
    },
  );
});

describe('charts-see-offers', () => {
  const open = (guard) => ({ tags: ['delivers'], on: { 'bus.offer': { guard, actions: 'drop' } } });

  it('drop a repeated payload', async () => {
    const { handle, log, note, unheard } = setUpPolicies([
      { id: 'distinct', initial: 'open', states: { open: open('isRepeat') } },
    ]);
    handle.listen(note('got'));
    [undefined, 1, 1, 2, 1].forEach((data) => handle.broadcast(data));
    await expect(handle.request(1)).rejects.toMatchObject({ policy: 'distinct', state: 'open' });
    expect([log, unheard]).toEqual([['got', 'got:1', 'got:2', 'got:1'], [[1, 'refused']]]);
  });

  it('drop one that has been held too long', async () => {
    const states = { shut: { tags: ['holds'], on: { go: 'open' } }, open: open('age > 5ms') };
    const { bus, handle, log, note, pass, unheard } = setUpPolicies([{ initial: 'shut', states }]);
    handle.listen(note('got')).broadcast('stale');
    await pass(1);
    handle.broadcast('fresh');
    await pass(5);
    bus.send('api.a', 'go');
    await settle();
    expect([log, unheard]).toEqual([['got:fresh'], [['stale', 'refused']]]);
  });

  it('keep what is held ahead of the offer that opens the gate', async () => {
    const shut = { tags: ['holds'], on: { 'bus.offer': { guard: 'held >= 2', target: 'open' } } };
    const { handle, log, note } = setUpPolicies([
      { initial: 'shut', states: { shut, open: { tags: ['delivers'] } } },
    ]);
    await handle.listen(note('got')).broadcast(1).broadcast(2).broadcastAndWait(3);
    expect(log).toEqual(['got:1', 'got:2', 'got:3']);
  });
});

describe('policies-come-and-go', () => {
  it.each([
    ['a recipe', () => throttle(10)],
    ['the key chart', () => keyChart],
    [
      'a chart with no lifecycle',
      () => ({ initial: 'on', states: { on: { tags: ['delivers'], after: { 5: 'on' } } } }),
    ],
  ])('of %s is an actor under the registry, and ends at a null-key done()', async (_name, chart) => {
    const { bus, handle, clock, log, note } = setUpPolicies([chart()]);
    await handle.listen(note('got')).broadcastAndWait(1);
    expect([...registryOf(bus).children].map(({ kind }) => kind)).toEqual(['key', 'policy']);
    bus('api.b').broadcast(2);
    await bus().done();
    expect([log, bus.stats(), registryOf(bus).root, clock.timeouts.size]).toEqual([
      ['got:1'],
      EMPTY,
      undefined,
      0,
    ]);
  });

  it('starts afresh after done(), and outlasts the listeners', async () => {
    const { handle, states } = setUpPolicies([throttle(10)]);
    await handle.listen(null).broadcastAndWait();
    handle.dispose();
    expect(states()).toEqual(['cooling']);
    await handle.done();
    expect(states()).toEqual(['ready']);
  });

  it('ends with the least recently used key past maxIdleKeys, but not while it holds', async () => {
    const { bus, states, clock } = setUpPolicies([throttle(10, { trailing: true })], { maxIdleKeys: 2 });
    ['held', 'held', 1, 2, 3].forEach((name) => bus(`api.${name}`).broadcast());
    await settle();
    const all = () => ['held', 1, 2, 3].flatMap((name) => states(`api.${name}`));
    expect([all(), clock.timeouts.size]).toEqual([['cooling', 'ready', 'cooling', 'cooling'], 3]);
    bus.configure({ maxIdleKeys: 0 });
    expect(all()).toEqual(['cooling', 'ready', 'ready', 'ready']);
  });

  it('holds at most maxQueued broadcasts over all keys', async () => {
    const { bus, unheard } = setUpPolicies([holdUntil('go')], { maxQueued: 2 });
    for (const key of range(3)) {
      bus(`api.${key}`).broadcast(key);
      await settle();
    }
    expect([bus.stats().backlog, bus.stats().dropped, unheard]).toEqual([2, 1, [[2, 'dropped']]]);
  });

  it('finishes its key when it drains by itself', async () => {
    const { bus, handle, log, note } = setUpPolicies([finishAfter(1)]);
    handle
      .listen(note('got'), { onDone: note('done') })
      .broadcast(1)
      .broadcast(2);
    await settle();
    expect([log, bus.keys()]).toEqual([['got:1', 'done'], []]);
  });

  it('starts afresh after a crash, and leaves the listeners alone', async () => {
    const { handle, log, unhandled, states } = setUpPolicies([
      {
        initial: 'closed',
        states: {
          closed: { tags: ['delivers'], on: { 'bus.failure': { actions: throwing(new Error('bug')) } } },
        },
      },
    ]);
    handle
      .listen((data) => log.push(data) === 1 && throwing('down')())
      .broadcast(1)
      .broadcast(2);
    await settle();
    expect([log, unhandled, states()]).toEqual([
      [1, 2],
      ['down', expect.objectContaining({ message: expect.stringContaining('bug') })],
      ['closed'],
    ]);
  });

  it('takes its own events, and refuses others', () => {
    const { bus, states } = setUpPolicies([throttle(1), holdUntil('go')]);
    expect(() => bus.send('api.a', 'stop')).toThrow('your key chart or a policy adds (go)');
    expect([bus.send('api.a', 'go'), states(), bus.keys()]).toEqual([true, ['ready', 'released'], []]);
    expect(() => setUp().bus.policies(1)).toThrow(QuickListenerTypeError);
  });
});

describe('shutdown with policies', () => {
  it.each([
    ['rateLimit', () => [rateLimit({ count: 1, per: 10 })]],
    ['rateLimit and bulkhead', () => [rateLimit({ count: 2, per: 10 }), bulkhead(1)]],
  ])('waits for what %s holds, though settled does not', async (_name, list) => {
    const { bus, handle, log, pass } = setUpPolicies(list());
    handle.listen(async (data) => log.push(data));
    range(3).forEach((data) => handle.broadcast(data));
    const shutdown = track(bus.shutdown());
    await bus.settled();
    expect(shutdown.status).toBe('pending');
    await pass(20);
    expect([shutdown.status, log, bus.stats()]).toEqual(['resolved', [0, 1, 2], EMPTY]);
  });

  it('waits for a retry between attempts', async () => {
    const { bus, handle, log, pass } = setUpPolicies([retry({ attempts: 2, delay: 10 })]);
    const answer = track(
      handle.listen((_data, respond) => (log.push(1) > 1 ? respond('up') : throwing('down')())).request(),
    );
    const shutdown = track(bus.shutdown());
    await pass(10);
    expect([answer.value, shutdown.status]).toEqual(['up', 'resolved']);
  });

  it('gives up at its timeout, and does not wait for holdUntil or debounce', async () => {
    const slow = setUpPolicies([rateLimit({ count: 1, per: 100 })]);
    slow.handle
      .listen(() => {})
      .broadcast(1)
      .broadcast(2);
    const shutdown = track(slow.bus.shutdown({ timeout: 5 }));
    await slow.pass(5);
    expect([shutdown.value.message, slow.unheard]).toEqual([
      expect.stringContaining('key "api.a"'),
      [[2, 'closed']],
    ]);
    const { bus, handle, log, note } = setUpPolicies([debounce(100)], {
      policies: { 'api.a': [debounce(100)], b: [holdUntil('go')] },
    });
    handle.listen(note('got')).broadcast(1);
    bus('b').broadcast(2);
    await bus.shutdown();
    expect([log, bus.stats()]).toEqual([['got:1'], EMPTY]);
  });
});
