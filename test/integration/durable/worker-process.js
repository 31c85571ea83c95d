// A worker in a process of its own. It writes each id to a file before the event is acknowledged, so a kill loses no line.
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { durable } from 'quick-listener/durable';

const { servers, log, options } = JSON.parse(process.argv[2]);
process.on('disconnect', () => process.exit());

const connection = await connect({ servers, reconnectTimeWait: 100, maxReconnectAttempts: -1 });
const store = await durable(createBus({ onUnhandledError() {} }), connection, {
  stream: 'shop',
  keys: ['order.paid'],
});
const worker = await store('order.paid').work(async (data, { id }) => {
  await sleep(2);
  if (data === 'fail') throw new Error('This order always fails.');
  appendFileSync(log, `${id}\n`);
  if (data === 'crash') process.kill(process.pid, 'SIGKILL');
}, options);
process.send('ready');
throw await worker.closed;
