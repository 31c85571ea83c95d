// Usage: overload.js <limit>. Tries ten times the limit's default, and prints what was kept and refused.
import { createBus, QuickListenerLimitError } from 'quick-listener';
import { expectCount } from './measure.js';

const refusals = [];
const bus = createBus({ onUnhandledError: (error) => refusals.push(error) });
const settle = () => new Promise(setImmediate);
let delivered = 0;
const count = () => {
  delivered++;
};

const WORK = {
  async maxQueued() {
    const handle = bus('key').listen(count);
    let accepted = 0;
    try {
      for (; accepted < 20_000_000; accepted++) handle.broadcast(accepted);
    } catch (error) {
      refusals.push(error);
    }
    await handle.done();
    return accepted;
  },
  async maxCascade() {
    let accepted = 1;
    const handle = bus('key').listen(() => {
      count();
      if (accepted < 1_000_000 && handle.broadcast()) accepted++;
    });
    handle.broadcast();
    await settle();
    return accepted;
  },
  async maxBacklog() {
    const handle = bus('key').listen(count).pause();
    for (let sent = 0; sent < 1_000_000; sent++) handle.broadcast(sent);
    await settle();
    const { backlog } = bus.stats();
    handle.resume();
    await settle();
    return backlog;
  },
  async maxIdleKeys() {
    for (let key = 0; key < 10_000; key++) bus(`key ${key}`).listen(count).dispose();
    // Nothing is refused here: each key that was kept must still work.
    for (const key of bus.keys()) bus(key).listen(count).broadcast();
    await settle();
    return bus.stats().keys;
  },
};

const start = performance.now();
const accepted = await WORK[process.argv[2]]();
expectCount('deliveries', delivered, accepted);
if (!refusals.every((error) => error instanceof QuickListenerLimitError)) throw new AggregateError(refusals);
console.log(
  JSON.stringify({ accepted, refusals: refusals.length, seconds: (performance.now() - start) / 1000 }),
);
