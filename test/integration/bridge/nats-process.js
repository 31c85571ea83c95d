// A process for the tests on NATS, which call the commands below through its IPC channel.
import { setTimeout } from 'node:timers/promises';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { bridge, natsTransport } from 'quick-listener/bridge';

const { name, address, keys, options } = JSON.parse(process.argv[2]);
const connection = await connect({ servers: address, reconnectTimeWait: 100, maxReconnectAttempts: -1 });
const heard = [];
const faults = [];
let [bulk, lost] = [0, 0];
const bus = createBus({
  onUnhandledError: (error) => (error.count ? (lost += error.count) : faults.push(error.message)),
});
const link = bridge(bus, natsTransport(connection, { subject: 'test' }), {
  keys,
  peerTimeout: 3_000,
  ...options,
});
if (name !== 'bystander') {
  bus(['news', 'sport']).listen((data) => void heard.push(data));
  bus('bulk').listen(() => bulk++);
  bus(`${name}.echo`).listen((data, respond) => respond(data));
  bus(`${name}.stall`).listen(() => void heard.push('stalled'));
  bus('job').listen(async (number, respond) => {
    heard.push(number);
    await setTimeout(number % 20);
    respond(number);
  });
}

function crunch(milliseconds, respond) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  respond('done');
}
const crunchLater = (...parameters) => Promise.resolve().then(() => crunch(...parameters));

const commands = {
  crunch: (how) => void bus('crunch').listen(how === 'at once' ? crunch : crunchLater),
  /** Says nothing of a broadcast. */
  grind: (milliseconds) => void bus('bulk').listen(() => crunch(milliseconds, () => {})),
  heard: () => heard,
  faults: () => faults,
  bulk: () => ({ bulk, lost }),
  drain: () =>
    link
      .drain()
      .then(() => connection.close())
      .then(() => heard),
  bytesIn: () => connection.stats().inBytes,
  isConnected: () =>
    connection.rtt().then(
      () => true,
      () => false,
    ),
  broadcast: (key, ...values) => values.forEach((value) => bus(key).broadcast(value)),
  request: (key, data) =>
    bus(key)
      .request(data)
      .catch((error) => error.name),
  close: () => link.close().then(() => connection.close()),
};

process.on('message', ({ id, command, values }) => {
  void Promise.resolve(commands[command](...values)).then((result) => process.send({ id, result }));
});
await link.ready;
process.send('ready');
