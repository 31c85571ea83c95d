import { expect, it } from 'vitest';
import { createBus, QuickListenerClosedError, QuickListenerData } from '../../src/index.js';
import { partsOf } from '../../src/bus/parts.js';

it('closes a request that waits for a paused listener of the same disposed handle', async () => {
  const bus = createBus();
  const handle = bus('a')
    .listen(() => {})
    .pause();
  const request = handle.request(1);
  await bus('b').broadcastAndWait();
  handle.dispose();
  await expect(request).rejects.toThrow(QuickListenerClosedError);
});

it('aborts a broadcastAndWait that shares its signal with the paused listener it waits for', async () => {
  const bus = createBus();
  const controller = new AbortController();
  const { signal } = controller;
  const exit = bus('a')
    .listen(() => {}, { signal })
    .pause()
    .broadcastAndWait(1, { signal });
  await bus('b').broadcastAndWait();
  controller.abort('stop');
  await expect(exit).rejects.toBe('stop');
});

it('leaves no actor when a broadcastAndWait fails after a null-key done was called', async () => {
  const bus = createBus();
  const exit = bus('a')
    .listen(() => Promise.reject(new Error('late')))
    .broadcastAndWait(1);
  void bus().done();
  await expect(exit).rejects.toThrow(AggregateError);
  expect(partsOf(bus, 'test').registry.root).toBeUndefined();
});

it('does not tie a waitForResponse to a done event, which nobody can answer', async () => {
  const bus = createBus();
  const response = bus('a').broadcast(QuickListenerData.done()).waitForResponse({ timeout: 1_000 });
  bus('a')
    .listen((_, respond) => respond('answer'))
    .broadcast(1);
  await expect(response).resolves.toMatchObject({ data: 'answer' });
});
