import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import express from 'express';
import { createBus } from 'quick-listener';
import { expect, it, onTestFinished } from 'vitest';
import { deferred, range } from '../../harness.js';

const USERS = 50;

it("gives the listeners of 50 concurrent requests each its own request's store and trace", async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const storage = new AsyncLocalStorage();
  const bus = createBus();
  const seen = () => [storage.getStore(), trace.getActiveSpan()?.spanContext().traceId];
  bus('who').listen(async (_data, respond) => {
    const before = seen();
    await new Promise(setImmediate);
    respond([...before, ...seen()]);
  });

  // All go on in one burst of microtasks, so their broadcasts share a batch.
  const everyoneIsIn = deferred();
  let arrived = 0;
  const app = express().get('/:user', (request, response) => {
    const { user } = request.params;
    const span = trace.wrapSpanContext({ traceId: `trace ${user}`, spanId: user, traceFlags: 1 });
    const handle = async () => {
      if (++arrived === USERS) everyoneIsIn.resolve();
      await everyoneIsIn.promise;
      response.json(await bus('who').request());
    };
    return storage.run(user, () => context.with(trace.setSpan(context.active(), span), handle));
  });
  const server = app.listen(0, '127.0.0.1');
  onTestFinished(() => {
    context.disable();
    server.close();
    server.closeAllConnections();
  });
  await once(server, 'listening');

  const ask = async (user) => (await fetch(`http://127.0.0.1:${server.address().port}/${user}`)).json();
  expect(await Promise.all(range(USERS).map(ask))).toEqual(
    range(USERS).map((user) => [`${user}`, `trace ${user}`, `${user}`, `trace ${user}`]),
  );
});
