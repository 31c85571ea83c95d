// Usage: emitter.js <work> <library>. Prints nanoseconds for one operation of `Emitter` or of node:events.
import { expectCount, nanosecondsEach } from './measure.js';

const BURST = 1000;
const [work, library] = process.argv.slice(2);
const Class =
  library === 'node:events'
    ? (await import('node:events')).EventEmitter
    : (await import('quick-listener/emitter')).Emitter;
const emitter = new Class();
let calls = 0;
const listener = () => {
  calls++;
};

function emitTo(listeners) {
  for (let added = 0; added < listeners; added++) emitter.on('a', listener);
  return [listeners, (value) => emitter.emit('a', value)];
}

/** Each gives the calls that one operation makes, and the operation. */
const WORK = {
  emit1: () => emitTo(1),
  emit10: () => emitTo(10),
  once: () => [1, (value) => emitter.once('a', listener).emit('a', value)],
  create: () => [1, (value) => new Class().on('a', listener).emit('a', value)],
};

const [callsEach, operate] = WORK[work]();
console.log(
  await nanosecondsEach(() => {
    calls = 0;
    for (let done = 0; done < BURST; done++) operate(done);
    expectCount('calls', calls, BURST * callsEach);
    return BURST;
  }),
);
