// Usage: scale.js <work> <count>. Prints the microseconds and bytes that each of `count` things takes.
import { createBus } from 'quick-listener';
import { expectCount, heapBytes } from './measure.js';

const [work, given] = process.argv.slice(2);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ignore = () => {};

/** Each builds up `count` things on the bus, and returns what winds them down. */
const WORK = {
  keys(bus, count) {
    for (let key = 0; key < count; key++) bus(`key ${key}`).listen(ignore);
    expectCount('keys', bus.stats().keys, count);
    return () => bus().done();
  },
  listeners(bus, count) {
    const handles = times(count, () => bus('key').listen(ignore));
    expectCount('listeners', bus.stats().listeners, count);
    return () => handles.forEach((handle) => handle.dispose());
  },
  waits(bus, count) {
    const handle = bus('key');
    const waits = times(count, () => handle.waitForNewData({ timeout: 600_000 }));
    return async () => {
      handle.broadcast(1);
      expectCount('results', (await Promise.all(waits)).filter(Boolean).length, count);
    };
  },
  requests(bus, count) {
    const answers = [];
    const handle = bus('key').listen((data, respond) => void answers.push(() => respond(data)));
    const requests = times(count, (index) => handle.request(index));
    return async () => {
      while (answers.length > 0) answers.pop()();
      expectCount(
        'answers',
        (await Promise.all(requests)).filter((data, index) => data === index).length,
        count,
      );
      handle.dispose();
    };
  },
  backlog(bus, count) {
    let heard = 0;
    const handle = bus('key')
      .listen(() => ++heard)
      .pause();
    const stream = handle.stream();
    for (let sent = 0; sent < count; sent++) handle.broadcast(sent);
    return async () => {
      await handle.resume().done();
      for await (const _ of stream) heard++;
      expectCount('deliveries', heard, 2 * count);
    };
  },
};

async function timed(step) {
  const start = performance.now();
  const result = await step();
  return [performance.now() - start, result];
}

async function measure(count) {
  const bus = createBus();
  const before = await heapBytes();
  const [up, windDown] = await timed(() => WORK[work](bus, count));
  const bytes = (await heapBytes()) - before;
  const [down] = await timed(windDown);
  expectCount('leftovers', bus.stats().listeners + bus.stats().waits, 0);
  return { microseconds: ((up + down) * 1000) / count, bytes: bytes / count };
}

await measure(10_000);
console.log(JSON.stringify(await measure(Number(given))));
