import { connect } from '@nats-io/transport-node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { createBus } from 'quick-listener';
import { durable } from 'quick-listener/durable';
import { inspect } from 'quick-listener/inspect';
import { openViewer } from 'quick-listener/viewer';
import { startJetStream } from '../../bench/durable-server.js';
import { range, settle, thrownBy } from '../../harness.js';
import { useViewer } from './viewing.js';

const ignore = () => {};
const { look } = useViewer();

async function view(options = {}) {
  const bus = createBus({ onUnhandledError: ignore, ...options });
  const { url, close } = await openViewer(bus, { name: 'shop' });
  onTestFinished(close);
  return { bus, url, ...(await look(url)) };
}

describe('the viewer shows', () => {
  test('a leak and a repeat as problems', async () => {
    const { bus, page, texts } = await view();
    for (const _ of range(6)) await settle().then(() => bus('theme').listen(function repaint() {}));
    bus('theme').broadcast('dark').broadcast('dark');
    await texts('.log header button b').toEqual(['2']);
    await page.getByRole('button', { name: 'Problems' }).click();
    await texts('.log .outcome').toEqual(['sent twice: the same as #1 · reached 6', 'a likely leak in repaint']);
  });

  test("a schema's issues, as text", async () => {
    const markup = '<marquee>too few</marquee>';
    const order = z.object({ id: z.number(), items: z.array(z.string()).min(1, markup) });
    const { bus, page, texts } = await view({ schemas: { order } });
    thrownBy(() => bus('order').broadcast({ id: '7', items: [] }));
    await texts('.log .outcome').toEqual([expect.stringMatching(/^the data does not fit its schema: id: .*number/)]);
    await page.locator('.log .row').click();
    await texts('.issues li').toEqual([expect.stringMatching(/^id .*number/), `items ${markup}`]);
    await texts('.sender').toEqual([expect.stringMatching(/^Sent from .*features\.test/)]);
    expect(await page.locator('marquee').count()).toBe(0);
  });

  test('durable workers, their attempts and their dead letters, joined to the sender', async () => {
    const server = await startJetStream();
    onTestFinished(() => server.remove());
    const connection = await connect({ servers: server.address });
    onTestFinished(() => connection.close());
    const { bus, url, page, texts, row } = await view();
    await texts('.bus-name').toEqual(['shop']);
    const till = createBus();
    onTestFinished(inspect(till, url, { name: 'till' }));
    const [store, tillStore] = [
      await durable(bus, connection, { stream: 'orders', keys: ['paid'] }),
      await durable(till, connection, { stream: 'orders', keys: ['paid'] }),
    ];
    bus('mail').listen(ignore);
    const bill = async (order) => {
      await settle();
      if (order === 'bad') throw new Error('locked');
      bus('mail').broadcast('receipt');
    };
    const worker = await store('paid').work(bill, { group: 'billing', attempts: 2, delay: 1 });
    for (const order of ['good', 'bad']) await tillStore('paid').send(order, { id: order });

    await texts('.log .problem .outcome').toEqual(['became a dead letter', 'attempt 2', 'attempt 1'].map((text) => `${text} in worker billing`));
    await texts(`${row('bad')} .outcome`).toEqual([2, 1].map((count) => `attempt ${count} failed in worker billing`));
    await texts('.keys .server :is(code, .badge)').toEqual(['worker billing', 'working']);
    await texts('.listeners .row:has-text("billing") .times').toEqual(['1 dead letter', '3 attempts · 2 failed']);
    await page.locator(row('receipt')).click();
    await texts('.tree li').toEqual(['#1 paid on till', 'paid on shop, attempt 1 succeeded in worker billing', '#1 mail on shop, sent by worker billing']);

    await page.getByRole('button', { name: 'Close' }).click();
    await (await store('paid').deadLetters('billing'))[0].discard();
    await texts('.log .outcome').toContain('a dead letter was discarded');
    await page.getByRole('tab', { name: 'Flow' }).click();
    await texts('.is-stream .title, .troubled .fact.tone-red').toEqual(expect.arrayContaining(['orders', '2 failed', '1 dead letter']));
    await page.getByRole('button', { name: /^worker billing/ }).click();
    await worker.drain();
    await texts('.current .name').toEqual(['closed']);
    await page.getByRole('button', { name: /^key paid, till/ }).click();
    await texts('.log .row:not(.warning) .outcome').toEqual(['stored in orders', 'stored in orders']);
  });
});
