// Durable keys from start to end. It needs `nats-server` on the PATH, and runs one of its own in a temporary folder.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { durable } from 'quick-listener/durable';

const folder = mkdtempSync(join(tmpdir(), 'quick-listener-example-'));
const server = spawn(
  process.env.NATS_SERVER_PATH ?? 'nats-server',
  ['--jetstream', '--store_dir', folder, '--addr', '127.0.0.1', '--port', '-1'],
  // Debian installs it in /usr/sbin.
  { env: { PATH: `${process.env.PATH}${delimiter}/usr/sbin` } },
);
try {
  await runShop(await addressOf(server));
} finally {
  if (server.kill()) await once(server, 'exit');
  rmSync(folder, { recursive: true });
}

async function runShop(servers) {
  const bus = createBus({ onUnhandledError: (error) => bus('reported').broadcast(error.message) });
  const connection = await connect({ servers });
  const store = await durable(bus, connection, { stream: 'shop', keys: ['order.paid'] });
  const paid = store('order.paid');

  // No worker is running yet, and one order is sent twice.
  for (const number of [1, 2, 2]) {
    const { id, duplicate } = await paid.send({ number }, { id: `order-${number}` });
    console.log(duplicate ? `${id} was stored already.` : `Stored ${id}.`);
  }

  let isCardDeclined = true;
  const bill = (order, { attempt }) => {
    console.log(`Billing order ${order.number}, attempt ${attempt}.`);
    if (order.number === 2 && isCardDeclined) throw new Error('The card was declined.');
    bus('order.billed').broadcast(order);
  };
  bus('order.billed').listen((order) => console.log(`Billed order ${order.number}.`));
  const reported = bus('reported').waitForNewData();
  await paid.work(bill, { group: 'billing', attempts: 3, delay: 100 });
  console.log(`Reported: ${await reported}`);

  isCardDeclined = false;
  const billed = bus('order.billed').waitForNewData();
  for (const letter of await paid.deadLetters('billing')) {
    console.log(`Dead letter: ${letter.id}. Retrying it.`);
    await letter.retry();
  }
  await billed;

  await bus.shutdown({ timeout: 5000 });
  await connection.close();
}

function addressOf(child) {
  let log = '';
  return new Promise((resolve, reject) => {
    child.stderr.on('data', (text) => {
      log += text;
      if (log.includes('Server is ready')) resolve(/client connections on (\S+)/.exec(log)[1]);
    });
    child.on('exit', () => reject(new Error(`nats-server ended:\n${log}`)));
    child.on('error', (cause) =>
      reject(new Error('Install nats-server, or set NATS_SERVER_PATH.', { cause })),
    );
  });
}
