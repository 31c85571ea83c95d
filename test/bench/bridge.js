// The bridge beside the bare NATS client: one sending process, one receiving process, two workers, and a server on loopback.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { bridge, natsTransport } from 'quick-listener/bridge';
import { startNats } from './bridge-server.js';

const ROUNDS = 5;
const BROADCASTS = 100_000;
const REQUESTS = 10_000;
/** The sender waits for the server after this many, so that no buffer grows without bound. */
const BURST = 1_000;
const IN_FLIGHT = 100;
const PATIENCE = 120_000;
const KEYS = Array.from({ length: 10 }, (_, index) => `quote-${index}`);

const quote = (number) => ({ number, symbol: 'ACME', price: 42.5, venue: 'XNYS', tags: ['equity', 'us'] });

async function join(address, options) {
  const connection = await connect({ servers: address });
  const bus = createBus();
  await bridge(bus, natsTransport(connection, { subject: 'bridged' }), options).ready;
  return { connection, bus };
}

function answer({ connection, bus }, key, queue) {
  bus(key).listen(({ number }, respond) => respond(number));
  connection.subscribe(`bare.${key}`, {
    queue,
    callback: (_error, message) => message.respond(JSON.stringify(message.json().number)),
  });
}

async function reportReady(connection) {
  await connection.flush();
  process.on('disconnect', () => void connection.close());
  process.send('ready');
}

async function work(address) {
  const worker = await join(address, { keys: ['job'], group: 'workers' });
  answer(worker, 'job', 'workers');
  await reportReady(worker.connection);
}

async function receive(address) {
  const { connection, bus } = await join(address, { keys: [...KEYS, 'ask'] });
  let count = 0;
  const take = ({ number }) => {
    if (number !== count) process.send(`message ${number} came in place of ${count}`);
    count = (count + 1) % BROADCASTS;
    if (count === 0) process.send('counted');
  };
  for (const key of KEYS) {
    bus(key).listen(take);
    connection.subscribe(`bare.${key}`, { callback: (_error, message) => take(message.json()) });
  }
  answer({ connection, bus }, 'ask');
  await reportReady(connection);
}

async function measure() {
  const server = await startNats();
  const children = ['receive', 'work', 'work'].map((role) =>
    fork(fileURLToPath(import.meta.url), [role, server.address]),
  );
  const expectWord = async (word, child = children[0]) => {
    const [said] = await once(child, 'message', { signal: AbortSignal.timeout(PATIENCE) });
    if (said !== word) throw new Error(said);
  };
  await Promise.all(children.map((child) => expectWord('ready', child)));
  // Like the bare client, the sender subscribes to none of what it sends.
  const { connection, bus } = await join(server.address, { keys: [...KEYS, 'ask', 'job'], direction: 'out' });

  const broadcasts = (send) => async () => {
    const counted = expectWord('counted');
    for (let number = 0; number < BROADCASTS; number++) {
      send(quote(number));
      if ((number + 1) % BURST === 0) await connection.flush();
    }
    await counted;
    return BROADCASTS;
  };
  const requests = (ask) => async () => {
    let next = 0;
    const keepAsking = async () => {
      while (next < REQUESTS) {
        const number = next++;
        if ((await ask(quote(number))) !== number) throw new Error(`request ${number} got a wrong answer`);
      }
    };
    await Promise.all(Array.from({ length: IN_FLIGHT }, keepAsking));
    return REQUESTS;
  };
  const [handles, subjects] = [KEYS.map((key) => bus(key)), KEYS.map((key) => `bare.${key}`)];
  const overKeys = (count) => [
    broadcasts((data) => connection.publish(subjects[data.number % count], JSON.stringify(data))),
    broadcasts((data) => handles[data.number % count].broadcast(data)),
  ];
  const wait = { timeout: PATIENCE };
  const asking = (key, handle = bus(key)) => [
    requests(async (data) => (await connection.request(`bare.${key}`, JSON.stringify(data), wait)).json()),
    requests((data) => handle.request(data, wait)),
  ];
  const cases = {
    'Broadcasts delivered, on one key': overKeys(1),
    // The bridge puts a run on one key into one NATS message. Here there are no runs.
    [`Broadcasts delivered, on ${KEYS.length} keys in turn`]: overKeys(KEYS.length),
    [`Requests answered, ${IN_FLIGHT} at a time`]: asking('ask'),
    [`Requests answered by a group of two workers, ${IN_FLIGHT} at a time`]: asking('job'),
  };

  console.log('| Over NATS, a second | Bare client | Bridge | Ratio |\n| --- | ---: | ---: | ---: |');
  for (const [name, runs] of Object.entries(cases)) {
    const [bare, bridged] = await medianRates(runs);
    const figures = [bare, bridged].map((rate) => Number(rate.toPrecision(3)).toLocaleString('en-US'));
    console.log(`| ${name} | ${figures.join(' | ')} | ${(bridged / bare).toFixed(2)} |`);
  }
  for (const child of children) child.disconnect();
  await Promise.all([...children.map((child) => once(child, 'exit')), connection.close()]);
  await server.kill();
}

/** The runs take turns, so that a change in the machine's load falls on both. The first round only warms up. */
async function medianRates(runs) {
  const rates = runs.map(() => []);
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [index, run] of runs.entries()) {
      const start = performance.now();
      const count = await run();
      if (round > 0) rates[index].push((count * 1000) / (performance.now() - start));
    }
  }
  return rates.map((each) => each.sort((first, second) => first - second)[(ROUNDS - 1) / 2]);
}

const [role, address] = process.argv.slice(2);
await (process.send && address ? { receive, work }[role](address) : measure());
