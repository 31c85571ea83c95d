// Usage: actors.js <work> <library>. Prints nanoseconds for one piece of work that involves a chart.
import { expectCount, nanosecondsEach } from './measure.js';

const TIMES = 500;
const TIMEOUT = 1000;
// XState's many small functions take longer to optimise than a broadcast's few.
const WARM_UP_MS = 1500;

// emittery's `once` needs it, and Node 20 lacks it.
Promise.withResolvers ??= () => {
  const ends = {};
  ends.promise = new Promise((resolve, reject) => Object.assign(ends, { resolve, reject }));
  return ends;
};

let heard = 0;
let keys = 0;
const hear = () => {
  heard++;
};
const hearSlowly = () => new Promise(setImmediate).then(hear);

/** Each work sets itself up, and gives a step that is heard once. */
const ours = (bus) => ({
  request() {
    const handle = bus('key').listen((data, respond) => respond(data));
    return () => handle.request(1, { timeout: TIMEOUT }).then(hear);
  },
  wait() {
    const handle = bus('key');
    return () => {
      const next = handle.waitForNewData();
      handle.broadcast(1);
      return next.then(hear);
    };
  },
  listen() {
    bus('key').listen(() => {});
    return () => {
      bus('key').listen(hear).dispose();
      hear();
    };
  },
  newKey: () => async () => {
    const handle = bus(`key ${keys++}`).listen(hear);
    await handle.broadcastAndWait(1);
    handle.dispose();
  },
  slow() {
    const handle = bus('key').listen(hearSlowly);
    return () => handle.broadcastAndWait(1);
  },
  twoKeys() {
    bus('a').listen(() => {});
    bus('b').listen(hear);
    const handle = bus(['a', 'b']);
    return () => handle.broadcastAndWait(1);
  },
});

const theirs = (emitter, { emit, once, dataOf }) => ({
  request() {
    emitter.on('key', (event) => dataOf(event).reply(dataOf(event).data));
    return () =>
      new Promise((resolve, reject) => {
        const timer = setTimeout(reject, TIMEOUT);
        const reply = (answer) => {
          clearTimeout(timer);
          resolve(answer);
        };
        emit('key', { data: 1, reply });
      }).then(hear);
  },
  wait: () => () => {
    const next = once('key');
    emit('key', 1);
    return next.then(hear);
  },
  listen() {
    emitter.on('key', () => {});
    return () => {
      emitter.on('key', hear);
      emitter.off('key', hear);
      hear();
    };
  },
  newKey: () => async () => {
    const key = `key ${keys++}`;
    emitter.on(key, hear);
    await emit(key, 1);
    emitter.off(key, hear);
  },
  slow() {
    emitter.on('key', hearSlowly);
    return () => emit('key', 1);
  },
  twoKeys() {
    emitter.on('a', () => {});
    emitter.on('b', hear);
    return () => Promise.all([emit('a', 1), emit('b', 1)]);
  },
});

const LIBRARIES = {
  'quick-listener': async () => ours((await import('quick-listener')).createBus()),
  async emittery() {
    const emitter = new (await import('emittery')).default();
    return theirs(emitter, {
      emit: (key, data) => emitter.emit(key, data),
      once: (key) => emitter.once(key),
      dataOf: (event) => event.data,
    });
  },
  async EventEmitter2() {
    const emitter = new (await import('eventemitter2')).default();
    return theirs(emitter, {
      emit: (key, data) => emitter.emitAsync(key, data),
      once: (key) => emitter.waitFor(key),
      dataOf: (data) => data,
    });
  },
};

const [work, library] = process.argv.slice(2);
const step = (await LIBRARIES[library]())[work]();
console.log(
  await nanosecondsEach(async () => {
    heard = 0;
    for (let time = 0; time < TIMES; time++) {
      const pending = step();
      if (pending) await pending;
    }
    expectCount('steps', heard, TIMES);
    return TIMES;
  }, WARM_UP_MS),
);
