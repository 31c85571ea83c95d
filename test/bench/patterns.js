// Usage: patterns.js <quick-listener|emit|emitAsync> <keys>. Prints nanoseconds per broadcast to a pattern's listener.
import { expectCount, nanosecondsEach } from './measure.js';

const BURST = 1000;
const [way, keyCount] = process.argv.slice(2);
const keys = Array.from({ length: keyCount }, (_, index) => `user.${index}`);
let deliveries = 0;
const hear = () => {
  deliveries++;
};

async function ours() {
  const bus = (await import('quick-listener')).createBus();
  const handles = keys.map(bus);
  bus.matching('user.*').listen(hear);
  return (index) => handles[index].broadcast(index);
}

async function theirs() {
  const emitter = new (await import('eventemitter2')).default({ wildcard: true }).on('user.*', hear);
  return (index) => emitter[way](keys[index], index);
}

const send = await (way === 'quick-listener' ? ours() : theirs());
let turn = 0;
console.log(
  await nanosecondsEach(async () => {
    let last;
    deliveries = 0;
    for (let sent = 0; sent < BURST; sent++) last = send(turn++ % keys.length);
    await last;
    expectCount('deliveries', deliveries, BURST);
    return BURST;
  }),
);
