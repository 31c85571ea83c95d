// Usage: node --expose-gc one-off-keys.js <case> <count>. Uses `count` keys once each, after a warm-up, and prints how
// many bytes the heap grew, how many broadcasts were heard or unheard, and how many are still held.
import { createBus } from 'quick-listener';
import * as recipes from 'quick-listener/recipes';
import { heapBytes } from '../../../bench/measure.js';

const [HOUR, BATCH, WARM_UP, MAX_QUEUED] = [3_600_000, 500, 20_000, 2000];

// The delays are long, so that each key is left with a timer pending.
const LISTS = {
  circuitBreaker: [recipes.circuitBreaker({ failures: 1, cooldown: HOUR })],
  throttle: [recipes.throttle(HOUR, { trailing: true })],
  debounce: [recipes.debounce(1, { maxWait: HOUR })],
  rateLimit: [recipes.rateLimit({ count: 1, per: HOUR })],
  bulkhead: [recipes.bulkhead(1)],
  retry: [recipes.retry({ attempts: 2, delay: HOUR })],
  holdUntil: [recipes.holdUntil('ready')],
  finishAfter: [recipes.finishAfter(2)],
  expireIdle: [recipes.expireIdle(HOUR)],
};

const [name, count] = process.argv.slice(2);
let [used, heard, unheard] = [0, 0, 0];
const bus = createBus({
  policies: { 'user.*': LISTS[name] },
  maxQueued: MAX_QUEUED,
  onUnheard: () => unheard++,
  onUnhandledError() {},
});
const failure = new Error('down');
bus.matching('user.*').listen((_data, respond) => {
  heard++;
  if (name === 'circuitBreaker') throw failure;
  respond();
});

/** Only a request is retried, and only a caller that waits can tell when `debounce` has delivered. */
const isAwaited = name === 'retry' || name === 'debounce';

async function use(uses) {
  for (let left = uses; left > 0; left -= BATCH) {
    const handles = Array.from({ length: BATCH }, () => bus(`user.${used++}`));
    if (isAwaited) await Promise.all(handles.map((handle) => handle.request()));
    else for (const handle of handles) handle.broadcast();
    await bus.settled();
  }
  return heapBytes();
}

const warm = await use(WARM_UP);
[heard, unheard] = [0, 0];
const growth = (await use(Number(count))) - warm;
console.log(JSON.stringify({ growth, heard, unheard, held: bus.stats().backlog }));
