import { connect } from '@nats-io/transport-node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { SimulatedClock } from 'xstate';
import { z } from 'zod';
import { createBus } from 'quick-listener';
import { durable } from 'quick-listener/durable';
import { inspect } from 'quick-listener/inspect';
import { bulkhead, circuitBreaker, retry, throttle } from 'quick-listener/recipes';
import { openViewer } from 'quick-listener/viewer';
import { startJetStream } from '../../bench/durable-server.js';
import { deferred, range, settle, thrownBy, track } from '../../harness.js';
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
  test('each policy of a key by name, with its state and its chart', async () => {
    const clock = new SimulatedClock();
    const pay = [
      retry({ attempts: 2, delay: 100 }),
      bulkhead(1),
      circuitBreaker({ failures: 2, cooldown: 1000 }),
    ];
    const { bus, page, texts, row } = await view({ clock, policies: { pay } });
    const bank = deferred();
    bus('pay').listen(() => bank.promise, { name: 'charge' });
    const states = (...rows) =>
      texts('.keys .server :is(code, .badge)').toEqual(rows.flatMap((each) => each.split(' ')));
    const [first] = ['first', 'second'].map((order) => track(bus('pay').request(order)));

    await states('retry ready', 'bulkhead full', 'circuitBreaker closed');
    await texts('.keys .server:has-text("bulkhead") [title=backlog]').toEqual(['1']);
    await texts(`${row('second')} .outcome`).toEqual(['held by bulkhead (full)']);
    await texts('.purpose').toContain('waits for a response to #2: held by bulkhead (full)');
    await page.locator('.keys .server', { hasText: 'circuitBreaker' }).click();
    bank.reject(new Error('down'));
    await states('retry retrying', 'bulkhead free', 'circuitBreaker open');
    await texts('.current.tone-red .name').toEqual(['open']);
    await page.locator('.siblings').getByRole('button', { name: 'retry' }).click();
    await texts('.current:not(.holder) .name').toEqual(['delay1']);

    clock.increment(100);
    await states('retry ready', 'bulkhead free', 'circuitBreaker open');
    expect(first.value.name).toBe('QuickListenerRefusedError');
    await texts('.log .problem:has(.type:text-is("wait")) .outcome').toEqual(
      Array(2).fill('refused by circuitBreaker (open)'),
    );
    await page.locator(row('second')).last().click();
    await texts('.passages span').toEqual([
      'held by bulkhead (full)',
      'let through by bulkhead (free)',
      'let through by circuitBreaker (closed)',
    ]);
    await page.getByRole('tab', { name: 'Flow' }).click();
    await texts('.node.is-key .fact').toEqual([
      'retry: ready',
      'bulkhead: free',
      'circuitBreaker: open',
      '2 retried',
      '2 refused by circuitBreaker',
    ]);
  });

  test('a state in the colour of what it does with broadcasts, also on a key that only a pattern hears', async () => {
    const clock = new SimulatedClock();
    const { bus, texts, row } = await view({ clock, policies: { scroll: [throttle(100)] } });
    bus.matching('*').listen(ignore);
    bus('scroll').broadcast('top').broadcast('bottom');
    await texts(`${row('bottom')} .outcome`).toEqual(['refused by throttle (cooling)']);
    await texts(`${row('top')} .outcome`).toEqual(['reached 1']);
    await texts('.keys .rows .row:not(.server) :is(code, [title=traffic])').toEqual(['scroll', '2']);
    await texts('.keys .server .badge.tone-red').toEqual(['cooling']);
    clock.increment(100);
    await texts('.keys .server .badge.tone-green').toEqual(['ready']);
  });

  test('a leak and a repeat as problems', async () => {
    const { bus, page, texts } = await view();
    for (const _ of range(6)) await settle().then(() => bus('theme').listen(function repaint() {}));
    bus('theme').broadcast('dark').broadcast('dark');
    await texts('.log header button b').toEqual(['2']);
    await page.getByRole('button', { name: 'Problems' }).click();
    await texts('.log .outcome').toEqual([
      'sent twice: the same as #1 · reached 6',
      'a likely leak in repaint',
    ]);
  });

  test("a schema's issues, as text", async () => {
    const markup = '<marquee>too few</marquee>';
    const order = z.object({ id: z.number(), items: z.array(z.string()).min(1, markup) });
    const { bus, page, texts } = await view({ schemas: { order } });
    thrownBy(() => bus('order').broadcast({ id: '7', items: [] }));
    await texts('.log .outcome').toEqual([
      expect.stringMatching(/^the data does not fit its schema: id: .*number/),
    ]);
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

    await texts('.log .problem .outcome').toEqual(
      ['became a dead letter', 'attempt 2', 'attempt 1'].map((text) => `${text} in worker billing`),
    );
    await texts(`${row('bad')} .outcome`).toEqual(
      [2, 1].map((count) => `attempt ${count} failed in worker billing`),
    );
    await texts('.keys .server :is(code, .badge)').toEqual(['worker billing', 'working']);
    await texts('.listeners .row:has-text("billing") .times').toEqual([
      '1 dead letter',
      '3 attempts · 2 failed',
    ]);
    await page.locator(row('receipt')).click();
    await texts('.tree li').toEqual([
      '#1 paid on till',
      'paid on shop, attempt 1 succeeded in worker billing',
      '#1 mail on shop, sent by worker billing',
    ]);

    await page.getByRole('button', { name: 'Close' }).click();
    await (await store('paid').deadLetters('billing'))[0].discard();
    await texts('.log .outcome').toContain('a dead letter was discarded');
    await page.getByRole('tab', { name: 'Flow' }).click();
    await texts('.is-stream .title, .troubled .fact.tone-red').toEqual(
      expect.arrayContaining(['orders', '2 failed', '1 dead letter']),
    );
    await page.getByRole('button', { name: /^worker billing/ }).click();
    await worker.drain();
    await texts('.current .name').toEqual(['closed']);
    await page.getByRole('button', { name: /^key paid, till/ }).click();
    await texts('.log .row:not(.warning) .outcome').toEqual(['stored in orders', 'stored in orders']);
  });
});
