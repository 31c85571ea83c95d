import { AsyncLocalStorage } from 'node:async_hooks';
import { expect, it } from 'vitest';
import { createBus, QuickListenerClosedError, QuickListenerData } from '../../src/index.js';
import { partsOf } from '../../src/bus/parts.js';
import { debounce, holdUntil, throttle } from '../../src/recipes/index.js';
import { deferred, settle, setUp, throwing, track } from '../harness.js';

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

const user = new AsyncLocalStorage();

it('reports a failure with the event as it was, whatever the listener wrote over it', async () => {
  const keys = [];
  const bus = createBus({ onUnhandledError: (_error, { key }) => keys.push(key) });
  bus('a')
    .listen((_data, _respond, event) => Promise.reject(Object.assign(event, { key: 'x' })))
    .broadcast(1);
  await bus.settled();
  expect(keys).toEqual(['a']);
});

it.each([
  ['the last callback', ({ gate }) => gate.resolve()],
  ['its timeout', ({ clock }) => clock.increment(10)],
])('calls onDone as the caller of shutdown, when %s lets it go on', async (_name, end) => {
  const [{ bus, clock, log }, gate] = [setUp(), deferred()];
  const handle = bus('a').listen(() => gate.promise, { onDone: () => log.push(user.getStore()) });
  user.run('sender', () => handle.broadcast(1));
  user.run('caller', () => track(bus.shutdown({ timeout: 10 })));
  await settle();
  user.run('stranger', end, { gate, clock });
  await settle();
  expect(log).toEqual(['caller']);
});

it('reports a failure that a request had kept as its sender, whoever ends that request', async () => {
  const users = [];
  const bus = createBus({ onUnhandledError: () => users.push(user.getStore()) });
  const handle = bus('a')
    .listen(throwing('failed'))
    .listen(() => user.run('stranger', handle.dispose));
  await expect(user.run('sender', () => handle.request(1))).rejects.toThrow(QuickListenerClosedError);
  expect(users).toEqual(['sender']);
});

it('aborts respond.signal as the sender, whoever read it first', async () => {
  const { bus, log } = setUp();
  const handle = bus('a').listen((_data, respond) => {
    user.run('stranger', () => respond.signal).addEventListener('abort', () => log.push(user.getStore()));
  });
  user.run('sender', () => track(handle.request(1)));
  await settle();
  handle.dispose();
  expect(log).toEqual(['sender']);
});

it('replays what was retained before what a chart lets go of in the same tick', async () => {
  const { bus, clock, log } = setUp({ machines: { key: debounce(10) } });
  const handle = bus('a')
    .retain(2)
    .listen(() => {})
    .broadcast(1);
  await settle();
  clock.increment(10);
  await settle();
  handle.broadcast(2);
  await settle();
  handle.listen((data) => log.push(data), { replay: true });
  clock.increment(10);
  await settle();
  expect(log).toEqual([1, 2]);
});

it('gives a listener with replay all that a chart lets go of, though less is retained', async () => {
  const { bus, log } = setUp({ machines: { key: holdUntil('ready') } });
  const handle = bus('a')
    .retain()
    .listen(() => {})
    .broadcast(1)
    .broadcast(2);
  await settle();
  handle.listen((data) => log.push(data), { replay: true });
  bus.send('a', 'ready');
  await settle();
  expect(log).toEqual([1, 2]);
});

it("replays nothing of a key's last life to its next, while the last lets go of what it held", async () => {
  const { bus, clock, log } = setUp({ machines: { key: debounce(10) } });
  const handle = bus('a')
    .retain()
    .listen(() => {})
    .broadcast(1);
  await settle();
  clock.increment(10);
  await settle();
  handle.broadcast(2);
  await settle();
  void handle.done();
  handle.listen((data) => log.push(data), { replay: true });
  await settle();
  expect(log).toEqual([]);
});

it('does not put off a done() for a broadcast that a limit refused', async () => {
  const { bus } = setUp({ maxQueued: 1, machines: { key: throttle(10) } });
  const handle = bus('a')
    .listen(() => {})
    .broadcast(1);
  expect(() => handle.broadcast(2)).toThrow(/maxQueued/);
  await settle();
  void handle.done();
  expect(bus.state('a')).toBe('draining');
});

it('does not hold a broadcast on a key that ends because the request it replaces leaves', async () => {
  const { bus, unheard } = setUp({ maxIdleKeys: 0, machines: { key: debounce(10) } });
  track(bus('a').request(1));
  await settle();
  const exit = track(bus('a').broadcastAndWait(2));
  await settle();
  expect([exit.status, unheard, bus.stats().backlog]).toEqual(['resolved', [[2, 'closed']], 0]);
});
