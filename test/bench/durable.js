// `node --expose-gc test/bench/durable.js` prints durable keys' speed beside the bare JetStream client's, and
// a worker's heap over a backlog.
import { jetstreamManager } from '@nats-io/jetstream';
import { connect, headers } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { durable } from 'quick-listener/durable';
import { startJetStream } from './durable-server.js';
import { expectCount, heapBytes, median } from './measure.js';

const ROUNDS = 7;
const EVENTS = 10_000;
const BACKLOG = 100_000;
const IN_FLIGHT = 256;
const CONCURRENCIES = [1, 16, 256];
const KEY = 'order.paid';

const order = (number) => ({
  number,
  customer: 'Ada Lovelace',
  total: 99.5,
  lines: [{ sku: 'A-1', count: 2 }],
});

const server = await startJetStream();
const connection = await connect({ servers: server.address });
const manager = await jetstreamManager(connection);
const client = manager.jetstream();
const open = async (stream) => (await durable(createBus(), connection, { stream, keys: [KEY] }))(KEY);

async function sendAll(count, send) {
  let next = 0;
  const loop = async () => {
    while (next < count) await send(order(next++));
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, loop));
}

/** Stores the same message as `send` does, or one with only an id if `isLean`. */
function bareSend(stream, data, isLean) {
  const id = crypto.randomUUID();
  const fields = headers();
  if (!isLean) {
    fields.append('ce-specversion', '1.0');
    fields.append('ce-id', id);
    fields.append('ce-source', `/${stream}/${KEY}`);
    fields.append('ce-type', KEY);
    fields.append('ce-time', new Date().toISOString());
    fields.append('content-type', 'application/json');
    fields.append('quick-listener-format', '1');
  }
  const msgID = isLean ? id : `key=${KEY} id=${id}`;
  return client.publish(`${stream}.events.${KEY}`, JSON.stringify(data), { headers: fields, msgID });
}

/** Each resolves with what stops it. A handler is given the parsed data and the id. */
const WORKERS = {
  async ours({ handle, group, concurrency }, handler) {
    return (await handle.work((data, { id }) => handler(data, id), { group, concurrency })).drain;
  },
  async bare({ stream, group, concurrency }, handler) {
    const filter_subject = `${stream}.events.${KEY}`;
    await manager.consumers.add(stream, {
      durable_name: group,
      ack_policy: 'explicit',
      filter_subject,
      max_ack_pending: 10_000,
    });
    const consumer = await client.consumers.get(stream, group);
    const messages = await consumer.consume({
      max_messages: concurrency,
      callback(message) {
        handler(message.json(), message.headers.get('ce-id'));
        message.ack();
      },
    });
    return () => messages.close();
  },
};

/** Events a second, timed from the first one so that creating the consumer does not count. */
async function workRate(who, settings, count) {
  let [handled, start, finish] = [0];
  const finished = new Promise((resolve) => (finish = resolve));
  const stop = await WORKERS[who](settings, () => {
    start ??= performance.now();
    if (++handled === count) finish(performance.now());
  });
  const end = await finished;
  await stop();
  return ((count - 1) / (end - start)) * 1000;
}

const rates = {};
const record = (work, who, rate) => ((rates[work] ??= {})[who] ??= []).push(rate);

// The first round warms the code up. The rivals take turns, so that a slow spell of the machine falls on all of them.
for (let round = 0; round <= ROUNDS; round++) {
  const inTurn = (names) => (round % 2 ? names : names.toReversed());
  for (const who of inTurn(['ours', 'bare', 'bareWithoutHeaders'])) {
    const stream = `${who}${round}`;
    const handle = await open(stream);
    const start = performance.now();
    await sendAll(EVENTS, who === 'ours' ? handle.send : (data) => bareSend(stream, data, who !== 'bare'));
    record('send', who, (EVENTS / (performance.now() - start)) * 1000);
    expectCount('stored events', (await manager.streams.info(stream)).state.messages, EVENTS);
    if (who !== 'ours') await manager.streams.delete(stream);
  }
  const stream = `ours${round}`;
  const handle = await open(stream);
  for (const concurrency of CONCURRENCIES) {
    for (const who of inTurn(['ours', 'bare'])) {
      const settings = { handle, stream, group: `${who}${concurrency}`, concurrency };
      record(
        `work${concurrency}`,
        who,
        await workRate(who, settings, concurrency === 1 ? EVENTS / 5 : EVENTS),
      );
    }
  }
  for (const name of [stream, `${stream}_dead`]) await manager.streams.delete(name);
}

const handle = await open('backlog');
await sendAll(BACKLOG, handle.send);
const heap = [];
await new Promise((resolve, reject) => {
  let handled = 0;
  const handler = async () => {
    const number = ++handled;
    if (number % 10_000 === 0) heap.push(await heapBytes());
    if (number === BACKLOG) resolve();
  };
  handle.work(handler, { group: 'memory', concurrency: IN_FLIGHT }).catch(reject);
});

const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const whole = (number) => Math.round(number).toLocaleString('en');

/** The ratio is the median of each round's own, since rivals in one round met the same machine. */
function compare(title, work, rival = 'bare') {
  const [ours, theirs] = ['ours', rival].map((who) => rates[work][who].slice(1));
  const ratio = median(ours.map((rate, round) => rate / theirs[round]));
  row(title, whole(median(ours)), whole(median(theirs)), `${ratio.toFixed(2)}x`);
}

row('Work', 'Ours, a second', 'Bare client, a second', 'Our speed');
row('---', '---', '---', '---');
compare(`\`send\`, ${IN_FLIGHT} in flight`, 'send');
compare('The same, the bare client without CloudEvents headers', 'send', 'bareWithoutHeaders');
for (const concurrency of CONCURRENCIES)
  compare(`\`work\`, concurrency ${concurrency}`, `work${concurrency}`);
const megabytes = heap.map((bytes) => (bytes / 1e6).toFixed(1)).join(', ');
console.log(`\nHeap in MB after each 10,000 events of a backlog of ${whole(BACKLOG)}: ${megabytes}.`);
await server.remove();
process.exit();
