// A process for bridge-nats.test.ts, which calls the commands below through its IPC channel.
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { bridge, natsTransport } from 'quick-listener/bridge';

const { name, address, keys } = JSON.parse(process.argv[2]);
const connection = await connect({ servers: address, reconnectTimeWait: 100, maxReconnectAttempts: -1 });
const heard = [];
const faults = [];
const bus = createBus({ onUnhandledError: (error) => faults.push(error.message) });
const link = bridge(bus, natsTransport(connection, { subject: 'test' }), { keys, peerTimeout: 3_000 });
bus(['news', 'sport']).listen((data) => void heard.push(data));
bus(`${name}.echo`).listen((data, respond) => respond(data));
bus(`${name}.stall`).listen(() => void heard.push('stalled'));

const commands = {
  heard: () => heard,
  faults: () => faults,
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
