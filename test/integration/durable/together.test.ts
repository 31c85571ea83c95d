import { AsyncLocalStorage } from 'node:async_hooks';
import { execFileSync } from 'node:child_process';
import * as openTelemetry from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { QuickListenerSchemaError } from 'quick-listener';
import { bridge, natsTransport } from 'quick-listener/bridge';
import { throttle } from 'quick-listener/recipes';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { portOf } from '../../../src/bus/port.js';
import { collect, consumerOf, eventually, gate, openStore, sleep, startStore } from './parts.js';

describe('schemas-check-both-ends', () => {
  const busOptions = {
    schemas: { 'order.paid': z.object({ total: z.number(), currency: z.string().default('EUR') }) },
  };

  it("refuses bad data at send, and stores the schema's output", async () => {
    const { paid, manager } = await startStore({ busOptions });
    await expect(paid.send({ total: '5' })).rejects.toThrow(QuickListenerSchemaError);
    await paid.send({ total: 5, secret: true });
    expect((await manager.streams.getMessage('shop', { seq: 1 })).json()).toEqual({
      total: 5,
      currency: 'EUR',
    });
  });

  it('makes bad data from the stream a dead letter, which no handler sees', async () => {
    const { paid, client, faults } = await startStore({ busOptions });
    await client.publish('shop.events.order.paid', '{"total":"5"}');
    await client.publish('shop.events.order.paid', '{"total":6}');
    const { seen } = await collect(paid);
    await eventually(() => seen).toEqual([{ total: 6, currency: 'EUR' }]);
    expect(faults).toMatchObject([{ code: 'dead-letter', cause: { issues: [{ path: ['total'] }] } }]);
    expect(await paid.deadLetters('billing')).toMatchObject([
      { reason: 'invalid', data: { total: '5' }, attempts: 1, error: { name: 'QuickListenerSchemaError' } },
    ]);
  });

  it("checks a dead letter's data with the reader's schema", async () => {
    const { server, paid, faults } = await startStore();
    await paid.work(() => Promise.reject(new Error('no')), { group: 'billing', attempts: 1 });
    await paid.send('of an older shape');
    await eventually(() => faults).toHaveLength(1);
    const newer = await openStore(server, { busOptions });
    expect(await newer.paid.deadLetters('billing')).toMatchObject([{ reason: 'invalid' }]);
  });
});

describe('handlers-continue-the-trace', () => {
  const { context, propagation, trace } = openTelemetry;

  it("runs each attempt in its sender's trace and baggage, after a dead letter too", async () => {
    const exporter = new InMemorySpanExporter();
    const tracer = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).getTracer(
      'test',
    );
    const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
    context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
    propagation.setGlobalPropagator(new CompositePropagator({ propagators }));
    onTestFinished(() => [context, propagation].forEach((each) => each.disable()));

    const { server, paid } = await startStore({ openTelemetry });
    const far = await openStore(server, { openTelemetry });
    const tenants = [];
    const handler = async (data) => {
      await Promise.resolve();
      tracer.startSpan(data).end();
      if (tenants.push(propagation.getActiveBaggage()?.getEntry('tenant').value) < 3) throw new Error('no');
    };
    await tracer.startActiveSpan('start-up', () =>
      far.paid.work(handler, { group: 'g', attempts: 2, delay: 0 }),
    );
    const baggage = propagation.createBaggage({ tenant: { value: 'Müller & Co' } });
    const checkout = tracer.startSpan('checkout');
    await context.with(propagation.setBaggage(trace.setSpan(context.active(), checkout), baggage), () =>
      paid.send('traced'),
    );
    await eventually(() => far.faults).toHaveLength(1);
    await (await paid.deadLetters('g'))[0].retry();
    await paid.send('untraced');

    await eventually(() => tenants).toEqual(['Müller & Co', 'Müller & Co', 'Müller & Co', undefined]);
    const { traceId, spanId } = checkout.spanContext();
    const parent = expect.objectContaining({ traceId, spanId });
    expect(exporter.getFinishedSpans().map((span) => span.parentSpanContext)).toEqual([
      parent,
      parent,
      parent,
      undefined,
    ]);
  });

  it('otherwise runs in the async context of work(), whatever an earlier handler entered', async () => {
    const { paid } = await startStore();
    const storage = new AsyncLocalStorage();
    const seen = [];
    const handler = () => {
      seen.push(storage.getStore());
      storage.enterWith('a handler');
    };
    await storage.run('work', () => paid.work(handler, { group: 'billing', concurrency: 2 }));
    await storage.run('send', () => Promise.all([1, 2, 3, 4].map((number) => paid.send(number))));
    await eventually(() => seen).toEqual(['work', 'work', 'work', 'work']);
  });
});

describe('stored-then-broadcast', () => {
  it("passes the broadcast through the key's policies, which keep nothing from workers", async () => {
    const { bus, paid } = await startStore({ busOptions: { policies: { 'order.*': [throttle(600_000)] } } });
    const heard = [];
    bus('order.paid').listen((data) => heard.push(data));
    const { seen } = await collect(paid);
    for (const number of [1, 2, 3]) await paid.send(number);
    await eventually(() => seen).toEqual([1, 2, 3]);
    expect(heard).toEqual([1]);
  });

  it('shares a connection, a name and a key with a bridge, up to shutdown', async () => {
    const near = await startStore();
    const far = await openStore(near.server);
    const links = [near, far].map(({ bus, connection }) =>
      bridge(bus, natsTransport(connection, { subject: 'shop' }), { keys: ['order.paid', 'tax'] }),
    );
    await Promise.all(links.map(({ ready }) => ready));
    const [heard, billed] = [[], []];
    far.bus('order.paid').listen((data) => heard.push(data));
    near.bus('tax').listen((total, respond) => respond(total / 10));
    const bill = async (total) => {
      await shuttingDown;
      await sleep(100);
      billed.push(await far.bus('tax').request(total));
    };
    const shuttingDown = gate();
    await far.paid.work(bill, { group: 'billing' });
    await near.paid.send(50);
    near.bus('order.paid').broadcast(70);
    await eventually(() => heard).toEqual([50, 70]);
    await eventually(() => consumerOf(near.manager)).toMatchObject({ num_ack_pending: 1 });
    shuttingDown.open();
    await far.bus.shutdown({ timeout: 20_000 });
    expect(billed).toEqual([5]);
    await Promise.all(links.map((link) => link.close()));
    expect((await near.manager.streams.info('shop')).state.messages).toBe(1);
    expect([...near.faults, ...far.faults]).toEqual([]);
  });
});

describe('workers-are-actors', () => {
  it('runs a worker under the registry, and notes what becomes of each event', async () => {
    const { bus, paid, faults } = await startStore();
    const port = portOf(bus, 'test');
    const notes = [];
    port.observe((note) => note.type === 'durable' && notes.push(note));
    await paid.send('bad', { id: 'b' });
    await paid.send('bad', { id: 'b' });
    const handler = (data) => data === 'bad' && Promise.reject(new Error('no'));
    const worker = await paid.work(handler, { group: 'billing', attempts: 2, delay: 0 });
    const workers = () => port.children().filter(({ kind }) => kind === 'worker');
    expect(workers()).toMatchObject([
      { state: 'working', subject: { stream: 'shop', key: 'order.paid', group: 'billing' } },
    ]);
    await eventually(() => faults).toHaveLength(1);
    await (await paid.deadLetters('billing'))[0].discard();
    expect(notes.map(({ action, attempt = '' }) => action + attempt).join(' ')).toBe(
      'stored duplicate started1 failed1 started2 failed2 dead2 discarded',
    );
    await paid.send('good');
    await eventually(() => notes).toContainEqual(
      expect.objectContaining({ action: 'handled', data: 'good' }),
    );
    await worker.drain();
    expect(workers()).toEqual([]);
  });
});

it('runs the example of the docs, which then exits by itself', () => {
  const printed = execFileSync(process.execPath, ['docs/examples/durable.js'], {
    encoding: 'utf8',
    timeout: 60_000,
  });
  expect(printed).toMatch(/Billed order 1[^]*Dead letter: order-2[^]*Billed order 2/);
});
