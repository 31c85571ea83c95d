import { headers } from '@nats-io/transport-node';
import { QuickListenerDurableError } from 'quick-listener/durable';
import { describe, expect, it } from 'vitest';
import { collect, consumerOf, eventually, failureOf, range, sleep, startStore } from './parts.js';

const fail = (data) => Promise.reject(new RangeError(`No\r\n${JSON.stringify(data).slice(0, 20)}`));

describe('dead-letters-are-kept', () => {
  it('keeps and reports an event whose attempts ran out, and goes on', async () => {
    const { paid, faults, manager } = await startStore();
    const seen = [];
    const handler = (data) => (seen.push(data), data.at && fail('é'));
    await paid.work(handler, { group: 'billing', attempts: 3, delay: 0 });
    await paid.send({ at: new Date(5) }, { id: 'bad' });
    await eventually(() => faults).toHaveLength(1);
    await paid.send({});
    await eventually(() => seen).toHaveLength(4);
    expect(faults[0]).toBeInstanceOf(QuickListenerDurableError);
    expect(faults[0]).toMatchObject({ code: 'dead-letter', id: 'bad', cause: expect.any(RangeError) });
    expect(await paid.deadLetters('billing')).toMatchObject([
      {
        id: 'bad',
        data: { at: new Date(5) },
        reason: 'failed',
        attempts: 3,
        error: { name: 'RangeError', message: 'No\r\n"é"' },
      },
    ]);
    expect(await paid.deadLetters('mail')).toEqual([]);
    await eventually(() => consumerOf(manager)).toMatchObject({ num_ack_pending: 0, num_pending: 0 });
  });

  it.each([
    ['text', 'text'],
    [undefined, 'undefined'],
    [Object.create(null), 'an object'],
    [new Error('é'.repeat(100_000)), 'é'.repeat(1000)],
  ])('records whatever was thrown: %#', async (thrown, message) => {
    const { paid } = await startStore();
    await paid.work(() => Promise.reject(thrown), { group: 'billing', attempts: 1 });
    await paid.send(1);
    await eventually(() => paid.deadLetters('billing')).toMatchObject([{ error: { message } }]);
  });

  it('sets aside at once what it cannot read, with its bytes', async () => {
    const { paid, client, faults } = await startStore();
    const publish = (body, fields = {}) => {
      const written = headers();
      for (const name in fields) written.set(name, fields[name]);
      return client.publish('shop.events.order.paid', body, {
        headers: written,
        expect: { streamName: 'shop' },
      });
    };
    await publish('{oops');
    await publish(Uint8Array.of(34, 255, 34));
    await publish('');
    await publish('1', { 'content-type': 'application/protobuf' });
    await publish('1', { 'quick-listener-format': '2' });
    await publish('"fine"');
    const { seen } = await collect(paid);
    await eventually(() => seen).toEqual(['fine']);
    const letters = await paid.deadLetters('billing');
    expect(letters.map(({ id, reason }) => `${id} ${reason}`)).toEqual(
      range(5).map((at) => `shop:${at + 1} unreadable`),
    );
    expect([...letters[1].data]).toEqual([34, 255, 34]);
    expect(letters[4].error.message).toMatch(/needs a later quick-listener/);
    expect(faults).toHaveLength(5);
  });

  it('keeps them when the stream is full, and past its maxAge', async () => {
    const { paid, manager } = await startStore({ maxBytes: 2000, maxAge: 3000 });
    const sends = await Promise.allSettled(range(20).map((number) => paid.send(number)));
    const stored = sends.filter(({ status }) => status === 'fulfilled').length;
    expect(stored).toSatisfy((count) => count > 1 && count < 20);
    await paid.work(fail, { group: 'billing', attempts: 1 });
    await eventually(async () => (await manager.streams.info('shop')).state.messages).toBe(0);
    expect((await paid.deadLetters('billing')).map(({ data }) => data)).toEqual(range(stored));
  });

  it('keeps one for an event that is too large to copy', async () => {
    const { paid, client } = await startStore({ config: { max_payload: 8192 } });
    const data = 'x'.repeat(8100);
    await client.publish('shop.events.order.paid', JSON.stringify(data));
    await paid.work(fail, { group: 'billing', attempts: 1 });
    await eventually(() => paid.deadLetters('billing')).toMatchObject([
      { id: 'shop:1', data, reason: 'failed' },
    ]);
  });

  it('leaves the event in the stream for as long as its letter cannot be stored', async () => {
    const { paid, manager, faults } = await startStore();
    await paid.work(fail, { group: 'billing', attempts: 1 });
    const { config } = await manager.streams.info('shop_dead');
    await manager.streams.delete('shop_dead');
    await paid.send(1, { id: 'bad' });
    await eventually(() => faults).toMatchObject([
      { code: 'no-stream', message: expect.stringMatching(/"bad".*"shop_dead"/) },
    ]);
    await manager.streams.add(config);
    await eventually(() => paid.deadLetters('billing')).toMatchObject([{ id: 'bad', data: 1 }]);
  });

  it('lists them oldest first, in pages', async () => {
    const { paid, faults } = await startStore();
    expect(await paid.deadLetters('billing')).toEqual([]);
    await Promise.all(range(130).map((number) => paid.send(number)));
    for (const group of ['billing', 'mail']) await paid.work(fail, { group, attempts: 1 });
    await eventually(() => faults).toHaveLength(260);
    const first = await paid.deadLetters('billing');
    const second = await paid.deadLetters('billing', { after: first.at(-1).sequence, limit: 20 });
    expect([...first, ...second].map(({ data }) => data)).toEqual(range(120));
  });
});

describe('retry-reaches-one-group', () => {
  async function withLetter(options) {
    const parts = await startStore(options);
    const calls = [];
    const handler = (data, { id, attempt }) => calls.push([id, attempt]) <= 2 && fail(data);
    await parts.paid.work(handler, { group: 'billing', attempts: 1 });
    await parts.paid.send(1, { id: 'bad' });
    await eventually(() => parts.faults).toHaveLength(1);
    const [letter] = await parts.paid.deadLetters('billing');
    return { ...parts, calls, letter };
  }

  it('gives it fresh attempts under the same id, as often as it comes back', async () => {
    const { bus, paid, calls, letter, faults } = await withLetter();
    const mail = await collect(paid, { group: 'mail' });
    const heard = [];
    bus('order.paid').listen((data) => heard.push(data));
    expect(await letter.retry()).toBe(true);
    await eventually(() => faults).toHaveLength(2);
    const letters = await paid.deadLetters('billing');
    expect(letters).toHaveLength(1);
    await letters[0].retry();
    await paid.send(2, { id: 'good' });
    await eventually(() => calls.join(' ')).toBe('bad,1 bad,1 bad,1 good,1');
    await eventually(() => mail.seen).toEqual([1, 2]);
    expect([heard, await paid.deadLetters('billing')]).toEqual([[2], []]);
  });

  it('retries once for several callers', async () => {
    const { letter, manager } = await withLetter();
    const results = await Promise.all([letter.retry(), letter.retry(), letter.retry()]);
    expect(results.filter(Boolean)).toHaveLength(1);
    expect((await manager.streams.info('shop')).state.messages).toBe(2);
  });

  it('does not bring back what was discarded', async () => {
    const { paid, letter, calls } = await withLetter();
    expect([await letter.discard(), await letter.discard(), await letter.retry()]).toEqual([
      true,
      false,
      false,
    ]);
    await sleep(100);
    expect([calls.length, await paid.deadLetters('billing')]).toEqual([1, []]);
  });

  it('keeps the letter if the stream has no room for it', async () => {
    const { paid, letter } = await withLetter({ maxBytes: 400 });
    expect(await failureOf(letter.retry())).toMatchObject({ code: 'stream-full', id: 'bad' });
    expect(await paid.deadLetters('billing')).toHaveLength(1);
  });
});
