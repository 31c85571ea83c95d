// A worker thread for bridge-workers.test.ts.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import { createBus } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';

const { name, isLate } = workerData;
// A late worker reads its port, and so loses the greeting, before it has a bridge.
if (isLate) await once(parentPort, 'message');

const bus = createBus({ onUnhandledError() {} });
const heard = [];
bridge(bus, portTransport(parentPort), { keys: null });
bus('news').listen((data) => void heard.push(data));
bus(`${name}.heard`).listen((_data, respond) => respond(heard));
bus(`${name}.echo`).listen((data, respond) => respond(data));
bus(`${name}.tell`).listen((data, respond) => respond(void bus('news').broadcast(data)));
bus(`${name}.ask`).listen(async ([key, data], respond) => respond(await bus(key).request(data)));
bus(`${name}.exit`).listen(() => process.exit());
bus(`${name}.fail`).listen(() => {
  throw Object.assign(new RangeError('too big', { cause: new Error('disk') }), { limit: 5n });
});
