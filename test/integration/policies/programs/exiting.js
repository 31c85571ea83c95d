// Usage: exiting.js <case>. Nothing here keeps the process alive but the bus.
import process from 'node:process';
import { createBus } from 'quick-listener';
import {
  bulkhead,
  circuitBreaker,
  debounce,
  holdUntil,
  rateLimit,
  retry,
  throttle,
} from 'quick-listener/recipes';

const [HOUR, MOMENT] = [3_600_000, 200];

/** A key with these policies, whose listener prints what it hears and fails for 'fail'. */
const keyWith = (...list) =>
  createBus({ policies: { key: list }, onUnhandledError() {} })('key').listen((data, respond) => {
    console.log(data);
    if (data === 'fail') throw new Error('down');
    respond();
  });

const printFailure = (error) =>
  console.log(error.state ?? (error.name === 'Error' ? error.message : error.name));

const CASES = {
  async openBreaker() {
    const key = keyWith(circuitBreaker({ failures: 1, cooldown: HOUR }));
    await key.broadcast('fail').request('refused').catch(printFailure);
  },
  coolingThrottle: () => keyWith(throttle(HOUR, { trailing: true })).broadcast('a'),
  spentRateLimit: () => keyWith(rateLimit({ count: 1, per: HOUR })).broadcast('a'),
  unreleasedHoldUntil: () => keyWith(holdUntil('ready')).broadcast('a'),
  async abandonedRequest() {
    const key = keyWith(rateLimit({ count: 1, per: HOUR })).broadcast('a');
    await key.request('b', { timeout: MOMENT }).catch(printFailure);
  },
  heldByDebounce: () =>
    keyWith(debounce(MOMENT, { maxWait: HOUR }))
      .broadcast('a')
      .broadcast('b'),
  heldByThrottle: () =>
    keyWith(throttle(MOMENT, { trailing: true }))
      .broadcast('a')
      .broadcast('b'),
  heldByRateLimit: () =>
    keyWith(rateLimit({ count: 1, per: MOMENT }))
      .broadcast('a')
      .broadcast('b')
      .broadcast('c'),
  heldInAList: () =>
    keyWith(bulkhead(1), rateLimit({ count: 1, per: MOMENT }), throttle(2 * MOMENT, { trailing: true }))
      .broadcast('a')
      .broadcast('b')
      .broadcast('c'),
  betweenAttempts: () =>
    keyWith(retry({ attempts: 2, delay: MOMENT }), circuitBreaker({ failures: 2, cooldown: HOUR }))
      .request('fail')
      .catch(printFailure),
};

void CASES[process.argv[2]]();
