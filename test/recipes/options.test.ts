import { describe, expect, it, vi } from 'vitest';
import { QuickListenerTypeError } from '../../src/index.js';
import { bulkhead, circuitBreaker, debounce, rateLimit, retry, throttle } from '../../src/recipes/index.js';
import { setUpPolicies } from '../bus/policies/scene.js';
import { range, thrownBy, track } from '../harness.js';

const [OUTAGE, BAD_INPUT] = [new Error('outage'), new Error('bad input')];
const isOutage = (error) => error === OUTAGE;

/** A key with these policies, whose listener logs `data@time` and responds with the data, which may be an error. */
function setUpTimed(...list) {
  const scene = setUpPolicies(list);
  const heard = [];
  scene.handle.listen((data, respond) => {
    heard.push(`${data?.error?.message ?? data}@${scene.clock.now()}`);
    respond(data?.error ?? data);
  });
  const fail = (error) => track(scene.handle.request({ error }));
  return { ...scene, heard, fail };
}

describe('recipes-are-charts', () => {
  it('throttle with trailing delivers the last of a window, which starts the next, and the last at done()', async () => {
    const { handle, heard, unheard, pass } = setUpTimed(throttle(10, { trailing: true }));
    handle.broadcast('a').broadcast('b').broadcast('c');
    await pass(12);
    handle.broadcast('d');
    await pass(9);
    await handle.broadcast('e').done();
    expect([heard, unheard]).toEqual([['a@0', 'c@10', 'd@20', 'e@21'], [['b', 'replaced']]]);
  });

  it.each([
    [10, ['3@10', '6@20', '7@25']],
    [2, ['0@2', '1@4', '2@8', '3@10', '4@14', '5@16', '6@20', '7@22']],
  ])(
    'debounce with a maxWait of %i delivers that often while broadcasts keep coming',
    async (maxWait, expected) => {
      const { handle, heard, pass } = setUpTimed(debounce(4, { maxWait }));
      for (const number of range(8)) {
        handle.broadcast(number);
        await pass(3);
      }
      await pass(10);
      expect(heard).toEqual(expected);
    },
  );

  it('rateLimit has a sliding window', async () => {
    const { handle, heard, pass } = setUpTimed(rateLimit({ count: 2, per: 10 }));
    handle.broadcast('a');
    await pass(7);
    ['b', 'c', 'd', 'e'].forEach((data) => handle.broadcast(data));
    await pass(20);
    expect(heard).toEqual(['a@0', 'b@7', 'c@10', 'd@17', 'e@20']);
  });

  it('bulkhead keeps the place of a call that has timed out until its callback ends', async () => {
    const { handle, calls, slowly, pass } = setUpPolicies([bulkhead(1)]);
    const first = track(handle.listen(slowly).request('a', { timeout: 2 }));
    handle.broadcast('b');
    await pass(5);
    expect([first.value.name, calls.length]).toEqual(['QuickListenerTimeoutError', 1]);
    calls[0].resolve();
    await pass(0);
    expect(calls.map(({ data }) => data)).toEqual(['a', 'b']);
  });

  describe('circuitBreaker with isFailure', () => {
    it('neither counts another error nor starts again at it, and closes if its probe gets one', async () => {
      const { fail, states, pass } = setUpTimed(
        circuitBreaker({ failures: 2, cooldown: 5, isFailure: isOutage }),
      );
      const seen = [];
      for (const error of [OUTAGE, BAD_INPUT, BAD_INPUT, OUTAGE]) {
        fail(error);
        await pass(0);
        seen.push(...states());
      }
      await pass(5);
      fail(BAD_INPUT);
      await pass(0);
      expect([...seen, ...states()]).toEqual(['closed', 'closed', 'closed', 'open', 'closed']);
    });

    it('is asked about a timeout too', async () => {
      const isFailure = vi.fn(() => false);
      const { handle, slowly, states, pass } = setUpPolicies([
        circuitBreaker({ failures: 1, cooldown: 5, isFailure }),
      ]);
      track(handle.listen(slowly).request(1, { timeout: 2 }));
      await pass(3);
      expect(states()).toEqual(['closed']);
      expect(isFailure.mock.calls.map(([error]) => error.name)).toEqual(['QuickListenerTimeoutError']);
    });
  });

  describe('retry', () => {
    it('with when gives up at once at another error', async () => {
      const { fail, heard, pass } = setUpTimed(retry({ attempts: 2, delay: 3, when: isOutage }));
      const requests = [fail(OUTAGE), fail(BAD_INPUT)];
      await pass(10);
      expect(heard).toEqual(['outage@0', 'bad input@0', 'outage@3']);
      expect(requests.map(({ value }) => value)).toEqual([OUTAGE, BAD_INPUT]);
    });

    it('with when still never retries a request that was replaced', async () => {
      const { handle, heard, pass } = setUpTimed(
        retry({ attempts: 3, delay: 5, when: () => true }),
        debounce(2),
      );
      const [old] = ['old', 'new'].map((data) => track(handle.request(data)));
      await pass(30);
      expect([heard, old.value.policy]).toEqual([['new@2'], 'debounce']);
    });

    it.each([
      [{ maxDelay: 10 }, [0, 4, 12, 22, 32]],
      [{ maxDelay: 1 }, [0, 1, 2, 3, 4]],
      [{ maxDelay: 8, jitter: false }, [0, 4, 12, 20, 28]],
      [{ maxDelay: 8, jitter: true }, [0, 2, 6, 10, 14]],
      [{ maxDelay: 8, jitter: 0.5 }, [0, 3, 9, 15, 21]],
    ])('with %j tries at %j, if chance gives a half', async (options, times) => {
      const { fail, heard, pass } = setUpTimed(retry({ attempts: 5, delay: 4, ...options }));
      const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
      fail(OUTAGE);
      await pass(35).finally(() => random.mockRestore());
      expect(heard).toEqual(times.map((time) => `outage@${time}`));
    });

    it('with jitter draws afresh for each request', async () => {
      const { fail, heard, pass } = setUpTimed(retry({ attempts: 2, delay: 20, jitter: true }));
      range(30).forEach(() => fail(OUTAGE));
      await pass(20);
      expect(heard).toHaveLength(60);
      expect(new Set(heard).size).toBeGreaterThan(4);
    });
  });

  const [BREAKER, RETRY] = [
    { failures: 1, cooldown: 1 },
    { attempts: 2, delay: 1 },
  ];

  it.each([
    ['throttle(): trailing must be', () => throttle(1, { trailing: 'yes' })],
    ['"leading"', () => throttle(1, { leading: false })],
    ['throttle(): the options must be an object', () => throttle(1, true)],
    ['debounce(): maxWait must be a number of milliseconds', () => debounce(1, { maxWait: -1 })],
    ['but received null', () => debounce(1, { maxWait: null })],
    ['"maxwait"', () => debounce(1, { maxwait: 5 })],
    ['circuitBreaker(): isFailure must be', () => circuitBreaker({ ...BREAKER, isFailure: true })],
    ['a synchronous function', () => circuitBreaker({ ...BREAKER, isFailure: async () => true })],
    ['retry(): when must be a synchronous function', () => retry({ ...RETRY, when: async () => true })],
    ['retry(): maxDelay must be', () => retry({ ...RETRY, maxDelay: '1s' })],
    ['retry(): jitter must be true, false or a number from 0 to 1', () => retry({ ...RETRY, jitter: 50 })],
    ['but received NaN', () => retry({ ...RETRY, jitter: NaN })],
    ['rateLimit(): the options must be an object', () => rateLimit(5)],
    ['rateLimit(): count must be a whole number from 1', () => rateLimit({ count: 0, per: 1 })],
    ['rateLimit(): per must be', () => rateLimit({ count: 1 })],
    ['bulkhead(): the count must be a whole number from 1', () => bulkhead(1.5)],
    ['but received Infinity', () => bulkhead(Infinity)],
    ["The bus's maxBacklog bounds the queue", () => bulkhead(4, 10)],
  ])('refuses bad input with %j', (message, make) => {
    const error = thrownBy(make);
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain(message);
  });
});
