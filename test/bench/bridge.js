// The bridge beside the bare NATS client: one sending process, one receiving process, and a server on loopback.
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

async function join(address) {
  const connection = await connect({ servers: address });
  const bus = createBus();
  const link = bridge(bus, natsTransport(connection, { subject: 'bridged' }), { keys: [...KEYS, 'ask'] });
  await link.ready;
  return { connection, bus };
}

async function receive(address) {
  const { connection, bus } = await join(address);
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
  bus('ask').listen(({ number }, respond) => respond(number));
  connection.subscribe('bare.ask', {
    callback: (_error, message) => message.respond(JSON.stringify(message.json().number)),
  });
  await connection.flush();
  process.on('disconnect', () => void connection.close());
  process.send('ready');
}

async function measure() {
  const server = await startNats();
  const receiver = fork(fileURLToPath(import.meta.url), [server.address]);
  const expectWord = async (word) => {
    const [said] = await once(receiver, 'message', { signal: AbortSignal.timeout(PATIENCE) });
    if (said !== word) throw new Error(said);
  };
  await expectWord('ready');
  const { connection, bus } = await join(server.address);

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
  const [asks, wait] = [bus('ask'), { timeout: PATIENCE }];
  const cases = {
    'Broadcasts delivered, on one key': overKeys(1),
    // The bridge puts a run on one key into one NATS message. Here there are no runs.
    [`Broadcasts delivered, on ${KEYS.length} keys in turn`]: overKeys(KEYS.length),
    [`Requests answered, ${IN_FLIGHT} at a time`]: [
      requests(async (data) => (await connection.request('bare.ask', JSON.stringify(data), wait)).json()),
      requests((data) => asks.request(data, wait)),
    ],
  };

  console.log('| Over NATS, a second | Bare client | Bridge | Ratio |\n| --- | ---: | ---: | ---: |');
  for (const [name, runs] of Object.entries(cases)) {
    const [bare, bridged] = await medianRates(runs);
    const figures = [bare, bridged].map((rate) => Number(rate.toPrecision(3)).toLocaleString('en-US'));
    console.log(`| ${name} | ${figures.join(' | ')} | ${(bridged / bare).toFixed(2)} |`);
  }
  receiver.disconnect();
  await Promise.all([once(receiver, 'exit'), connection.close()]);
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

await (process.send && process.argv[2] ? receive(process.argv[2]) : measure());
