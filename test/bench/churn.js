// Usage: churn.js <work> <count>. Prints how many bytes the heap grew over `count` one-off uses, after warm-up.
import { createBus } from 'quick-listener';
import { expectCount, heapBytes } from './measure.js';

const bus = createBus();
const echo = (data, respond) => respond(data);

let lastMatched;
bus.matching('user.*').listen((key) => void (lastMatched = key));

const WORK = {
  keys(key) {
    bus(key).listen(echo).dispose();
    return key;
  },
  waits(key) {
    const wait = bus(key).waitForNewData({ timeout: 600_000 });
    bus(key).broadcast(key);
    return wait;
  },
  requests: (key) => bus(key).listen(echo, { once: true }).request(key, { timeout: 600_000 }),
  async patterned(key) {
    await bus(`user.${key}`).broadcastAndWait(key);
    return lastMatched;
  },
};

const [work, count] = process.argv.slice(2);
let used = 0;

async function use(uses) {
  let right = 0;
  for (let left = uses; left > 0; left--) {
    const key = `key ${used++}`;
    if ((await WORK[work](key)) === key) right++;
  }
  expectCount('results', right, uses);
  return heapBytes();
}

const warm = await use(20_000);
console.log((await use(Number(count))) - warm);
