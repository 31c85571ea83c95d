// Usage: policies.js <library>. Prints nanoseconds for one call with a timeout through a retry and a breaker.
// The service answers at once. opossum has no retry, so it runs a timeout and a breaker.
import { expectCount, nanosecondsEach } from './measure.js';

const CALLS = 200;
const WARM_UP_CALLS = 30_000;
const [TIMEOUT, ATTEMPTS, DELAY, FAILURES, COOLDOWN] = [1000, 3, 100, 5, 30_000];
const service = async (number) => number + 1;

/** Each gives the function that makes one call. */
const LIBRARIES = {
  async 'quick-listener'() {
    const { createBus } = await import('quick-listener');
    const { circuitBreaker, retry } = await import('quick-listener/recipes');
    const list = [
      retry({ attempts: ATTEMPTS, delay: DELAY }),
      circuitBreaker({ failures: FAILURES, cooldown: COOLDOWN }),
    ];
    const handle = createBus({ policies: { key: list } })('key');
    handle.listen(async (number, respond) => respond(await service(number)));
    return (number) => handle.request(number, { timeout: TIMEOUT });
  },
  async cockatiel() {
    const peer = await import('cockatiel');
    const policy = peer.wrap(
      peer.timeout(TIMEOUT, peer.TimeoutStrategy.Aggressive),
      peer.retry(peer.handleAll, {
        maxAttempts: ATTEMPTS - 1,
        backoff: new peer.ExponentialBackoff({ initialDelay: DELAY }),
      }),
      peer.circuitBreaker(peer.handleAll, {
        halfOpenAfter: COOLDOWN,
        breaker: new peer.ConsecutiveBreaker(FAILURES),
      }),
    );
    return (number) => policy.execute(() => service(number));
  },
  async opossum() {
    const { default: CircuitBreaker } = await import('opossum');
    const breaker = new CircuitBreaker(service, { timeout: TIMEOUT, resetTimeout: COOLDOWN });
    return (number) => breaker.fire(number);
  },
};

const call = await LIBRARIES[process.argv[2]]();

async function round() {
  let answered = 0;
  while (answered < CALLS) expectCount('answers', await call(answered), ++answered);
  return CALLS;
}

// By count as well as by time, since on a busy machine a short warm-up ends before the code is optimized.
for (let made = 0; made < WARM_UP_CALLS;) made += await round();
console.log(await nanosecondsEach(round));
