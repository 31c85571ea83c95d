// A worker thread for workers.test.ts.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { createBus } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';

const { name, isLate, channel } = workerData;
// A late worker reads its port, and so loses the greeting, before it has a bridge.
if (isLate) await once(parentPort, 'message');

const bus = createBus({ onUnhandledError() {} });
const heard = [];
let bulk = 0;
const connect = () =>
  bridge(bus, portTransport(channel ? new BroadcastChannel(channel) : parentPort), { keys: null });
let link = connect();
bus('news').listen((data) => void heard.push(data));
bus(`${name}.heard`).listen((_data, respond) => respond(heard));
bus(`${name}.echo`).listen((data, respond) => respond(data));
bus(`${name}.tell`).listen((data, respond) => respond(void bus('news').broadcast(data)));
bus(`${name}.ask`).listen(async ([key, data], respond) => respond(await bus(key).request(data)));
bus(`${name}.block`).listen((gate) => void Atomics.wait(gate, 0, 0));
bus(`${name}.grind`).listen((milliseconds, respond) => {
  heard.push('ground');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  respond('done');
});
bus('bulk').listen(() => bulk++);
bus(`${name}.bulk`).listen((_data, respond) => respond(bulk));
bus(`${name}.crash`).listen(() => {
  setImmediate(() => {
    throw new RangeError('out of paper');
  });
});
bus(`${name}.replace`).listen(async () => {
  // With a listener of its own, the port goes on reading while it has no bridge.
  parentPort.on('message', () => {});
  await link.close();
  setTimeout(() => (link = connect()), 50);
});
if (channel) void link.ready.then(() => parentPort.postMessage('ready'));
bus(`${name}.exit`).listen(() => process.exit());
bus(`${name}.fail`).listen(() => {
  throw Object.assign(new RangeError('too big', { cause: new Error('disk') }), { limit: 5n });
});
