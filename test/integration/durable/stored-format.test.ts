import { readFileSync } from 'node:fs';
import { headers } from '@nats-io/transport-node';
import { describe, expect, it } from 'vitest';
import { connectTo, eventually, openStore, range, startServer, startStore } from './parts.js';

const sample = JSON.parse(
  readFileSync(new URL('../../durable/samples/format-1.json', import.meta.url), 'utf8'),
);

const KEY = 'order.paid now';
const GROUP = 'billing.eu';
const PLAIN = { total: 5, name: 'Zoë' };
const RICH = { at: new Date(0), tags: new Set(['a']), big: 1n, none: undefined, bytes: Uint8Array.of(1, 2) };

/** Stores two events, lets both become dead letters, and retries the first. Gives all that the server then holds. */
async function makeSample() {
  const { store, manager, faults } = await startStore({ keys: [KEY] });
  await store(KEY).send(PLAIN, { id: 'o 1' });
  await store(KEY).send(RICH, { id: 'Nats-ö' });
  const worker = await store(KEY).work(() => Promise.reject(new RangeError('100% wrong')), {
    group: GROUP,
    attempts: 1,
  });
  await eventually(() => faults).toHaveLength(2);
  await worker.drain();
  await (await store(KEY).deadLetters(GROUP))[0].retry();

  const pick = (config, names) => Object.fromEntries(names.split(' ').map((name) => [name, config[name]]));
  const streams = [];
  for (const name of ['shop', 'shop_dead']) {
    const { config, state } = await manager.streams.info(name);
    const stored = await Promise.all(
      range(state.messages).map((index) =>
        manager.streams.getMessage(name, { seq: state.first_seq + index }),
      ),
    );
    streams.push({
      config: pick(config, 'name subjects retention discard storage max_age max_bytes'),
      consumers: (await manager.consumers.list(name).next()).map((consumer) =>
        pick(consumer.config, 'durable_name filter_subject ack_policy ack_wait max_deliver max_ack_pending'),
      ),
      messages: stored.map((message) => ({
        subject: message.subject,
        headers: Object.fromEntries([...message.header].map(([header, [value]]) => [header, value])),
        body: message.string(),
      })),
    });
  }
  return streams;
}

const withoutTimes = (streams) =>
  JSON.parse(JSON.stringify(streams).replace(/\d{4}-\d\d-\d\dT[\d:.]+Z|\d{19}/g, 'TIME'));

describe('stored-events-keep-opening', () => {
  it('writes version 1 as the sample has it', async () => {
    const made = await makeSample();
    expect(withoutTimes(made)).toEqual(withoutTimes(sample));
  });

  it('opens a server that holds the sample', async () => {
    const server = await startServer();
    const { manager, client } = await connectTo(server);
    for (const { config, consumers, messages } of sample) {
      await manager.streams.add(config);
      for (const consumer of consumers) await manager.consumers.add(config.name, consumer);
      for (const message of messages) {
        const written = headers();
        for (const name in message.headers) written.set(name, message.headers[name]);
        await client.publish(message.subject, message.body, { headers: written });
      }
    }
    const handle = (await openStore(server, { keys: [KEY] })).store(KEY);
    expect(await handle.send(PLAIN, { id: 'o 1' })).toMatchObject({ duplicate: true });
    const seen = [];
    await handle.work((data, { id }) => seen.push([id, data]), { group: GROUP });
    await eventually(() => seen).toStrictEqual([
      ['o 1', PLAIN],
      ['Nats-ö', RICH],
      ['o 1', PLAIN],
    ]);
    expect((await manager.streams.info('shop')).state.consumer_count).toBe(1);
    expect(await handle.deadLetters(GROUP)).toMatchObject([
      {
        id: 'Nats-ö',
        data: RICH,
        reason: 'failed',
        attempts: 1,
        error: { name: 'RangeError', message: '100% wrong' },
      },
    ]);
  });
});
