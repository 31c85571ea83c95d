import { AsyncLocalStorage } from 'node:async_hooks';
import {
  createBus,
  QuickListenerData,
  type Handle,
  type KeyState,
  type UnheardReason,
  type WithResponse,
} from 'quick-listener';
import { keyMachine, waitMachine } from 'quick-listener/machines';
import { from, type Observable } from 'rxjs';
import { z } from 'zod';
import { same } from '../../types/same.js';

interface Events {
  price: number;
  name: string;
  ready: void;
  open: boolean;
  raw: unknown;
  quote: WithResponse<string, number>;
  exists: WithResponse<string, boolean>;
  save: WithResponse<{ id: number }, void>;
}

const bus = createBus<Events>();

// Keys
same<Handle<Events, 'price'>>()(bus('price'));
same<Handle<Events, 'price'>>()(new bus('price'));
same<(keyof Events)[]>()(bus.keys());
same<KeyState | undefined>()(bus.state('price'));
same<boolean>()(createBus({ machines: { key: keyMachine } }).state('a') === 'muted');
// @ts-expect-error -- the built-in chart has no such state
same<boolean>()(bus.state('price') === 'muted');
// @ts-expect-error -- no such key
bus('prise');
// @ts-expect-error -- no such key in the list
bus(['price', 'prise']);
// @ts-expect-error -- a missing variable is not the null key
bus(undefined);
// @ts-expect-error -- no such key
bus.state('prise');

// Listening
bus('price').listen((price) => same<number>()(price));
bus('price').listen((price) => same<number>()(price), { where: (price) => price > 1, once: undefined });
bus('price').listen(null, { onError: (error) => same<unknown>()(error) });
bus('quote').listen((symbol) => same<string>()(symbol));
bus(['price', 'name']).listen((data) => same<number | string>()(data));
bus().listen((_data, _respond, event) => event.key === 'price' && same<number>()(event.data));
// @ts-expect-error -- the data is a number
bus('price').listen((price: string) => price);
// @ts-expect-error -- misspelt option
bus('price').listen(() => {}, { ondone() {} });

// Checks
const isText = (data: unknown): data is string => typeof data === 'string';
bus('raw').listen((data) => same<string | null>()(data), { type: String });
bus('raw').listen((data) => same<bigint | null>()(data), { type: BigInt });
bus('raw').listen((data) => same<Date | null>()(data), { type: Date, where: (date) => date?.getTime() });
bus('raw').listen((data) => same<number | null>()(data), { type: z.string().transform(Number) });
bus('raw').listen((data) => same<string | null>()(data), { guard: isText });
bus(['price', 'name']).listen((data) => same<string | null>()(data), { guard: isText });
bus('price').listen((data) => same<number | null>()(data), { guard: (price) => price > 0 });
bus('raw').listen((data) => same<number | null>()(data), { type: Number, guard: (number) => number > 0 });
same<number | null>()(await bus('raw').waitForNewData({ type: Number }));
for await (const data of bus('raw').stream({ guard: isText })) same<string | null>()(data);
// @ts-expect-error -- a mismatch arrives as null
bus('raw').listen((data: string) => data, { type: String });
// @ts-expect-error -- a type is not a name
bus('raw').listen(() => {}, { type: 'string' });

// Broadcasting
bus('price').broadcast(1).broadcast(new Error('x')).broadcast(QuickListenerData(1));
bus('price').broadcast(QuickListenerData.error(404)).broadcast(QuickListenerData.done());
bus('ready').broadcast();
bus('open').broadcast(Math.random() > 0.5);
bus(['name', 'quote']).broadcast('suits both');
bus().broadcast(new Error('suits all'));
await bus('price').broadcastAndWait(1, { timeout: 5 });
await bus('price').addStream([1, 2]);
await bus('price').addStream(new ReadableStream<number>());
// @ts-expect-error -- wrong payload
bus('price').broadcast('1');
// @ts-expect-error -- missing payload
bus('price').broadcast();
// @ts-expect-error -- wrong payload, stated outright
bus('price').broadcast(QuickListenerData('1'));
// @ts-expect-error -- it would reach the listeners of "name"
bus(['price', 'name']).broadcast(1);
// @ts-expect-error -- it would reach every listener
bus().broadcast(1);
// @ts-expect-error -- wrong items
await bus('price').addStream(['1']);
// @ts-expect-error -- wrong items
await bus('price').addStream(new ReadableStream<string>());

// Responses
bus('quote').listen((_symbol, respond) => respond(42));
bus('quote').listen((_symbol, respond) => respond(new Error('x')));
bus('save').listen((_draft, respond) => respond());
same<number>()(await bus('quote').request('ACME'));
same<unknown>()(await bus('ready').request());
same<number | boolean>()(await bus(['quote', 'exists']).request('ACME'));
same<number | null>()(await bus('quote').request('ACME', { timeout: 5, onTimeout: () => null }));
same<number | Error>()((await bus('quote').broadcast('ACME').waitForResponse()).data);
// @ts-expect-error -- wrong response
bus('quote').listen((_symbol, respond) => respond('42'));
// @ts-expect-error -- wrong request
await bus('quote').request(1);
// @ts-expect-error -- done is no request
await bus('quote').request(QuickListenerData.done());

// Waits and streams
same<number>()(await bus('price').waitForNewData());
same<number | string>()(await bus('price').waitForNewData({ timeout: 5, onTimeout: async () => 'late' }));
same<number>()((await bus('price').waitForNewEvent({ events: ['data'] })).data);
same<'data' | 'error' | 'done'>()((await bus('price').waitForNewEvent()).type);
same<Observable<number>>()(from(bus('price')));
for await (const price of bus('price')) same<number>()(price);
for await (const event of bus('price').events()) if (event.type === 'data') same<number>()(event.data);
{
  using handle = bus('price');
  await using stream = handle.stream();
  await stream.next();
}
// @ts-expect-error -- no such event type
await bus('price').waitForNewEvent({ events: ['end'] });

// An object that only looks like an error would arrive as data.
const lookalike = { name: 'Error', message: 'disk full' };
// @ts-expect-error -- not a real error
bus('price').broadcast({ name: 'Error', message: 'disk full' });
// @ts-expect-error -- not a real error
await bus('price').broadcastAndWait(lookalike);
// @ts-expect-error -- not a real error
await bus('quote').request(lookalike);
// @ts-expect-error -- not a real error
bus('quote').listen((_symbol, respond) => respond(lookalike));
// @ts-expect-error -- not a real error
await bus('price').addStream([lookalike]);
bus('price').broadcast(QuickListenerData.error(lookalike));
bus('raw').broadcast(lookalike);

// Methods that are taken off their handle, which the linter allows too
{
  const { listen, broadcast, dispose, done, keys } = bus('price');
  same<Handle<Events, 'price'>>()(listen((price) => same<number>()(price)));
  same<readonly 'price'[] | null>()(keys);
  await Promise.resolve(1).then(broadcast).finally(dispose).then(done);
  // @ts-expect-error -- wrong payload
  broadcast('1');
  // @ts-expect-error -- done takes no key
  await bus().done('price');
  // @ts-expect-error -- several keys go in a list
  bus('price', 'name');
  // @ts-expect-error -- a handle's keys are fixed
  bus('price').keys = ['price'];
}

// The options of listeners
bus('price').listen(() => {}, { passive: true, name: 'log', priority: -1, concurrency: 2, replay: true });
bus('quote').listen((_symbol, respond) => same<AbortSignal | undefined>()(respond.signal));
await bus('price').broadcastAndWait(1, { serial: true });
// @ts-expect-error -- a priority is a number
bus('price').listen(() => {}, { priority: 'high' });
// @ts-expect-error -- a concurrency is a number
bus('price').listen(() => {}, { concurrency: true });
// @ts-expect-error -- a name is a string
bus('price').listen(() => {}, { name: 1 });
// @ts-expect-error -- only a listener can be passive
bus('price').stream({ passive: true });
// @ts-expect-error -- a request has one answer
await bus('quote').request('ACME', { serial: true });
// @ts-expect-error -- only a request has a signal
bus('quote').listen((_symbol, respond) => respond.signal.aborted);

// Retaining
same<number | undefined>()(bus('price').retain().retain(5).latest());
same<number>()(await bus('price').waitForNewData({ replay: true }));
same<string | null>()(await bus('raw').waitForNewData({ replay: true, type: String }));
bus('price').stream({ replay: true });
bus('price').events({ replay: true });
// @ts-expect-error -- a count is a number
bus('price').retain(true);
// @ts-expect-error -- responses are not retained
await bus('quote').waitForResponse({ replay: true });

// All responses
same<number[]>()(await bus('quote').requestAll('ACME'));
same<number[]>()(await bus('quote').requestAll('ACME', { timeout: 5, onTimeout: (soFar) => soFar }));
same<number[] | null>()(await bus('quote').requestAll('ACME', { timeout: 5, onTimeout: () => null }));
same<unknown[]>()(await bus('ready').requestAll());
same<Date[]>()(await createBus<{ now: WithResponse<void, Promise<Date>> }>()('now').requestAll());
// @ts-expect-error -- wrong request
await bus('quote').requestAll(1);

// While a key is active
bus(['price', 'name']).whileActive((key) => same<'price' | 'name'>()(key));
bus('price').whileActive(() => bus('name').listen(() => {}).dispose);
// @ts-expect-error -- its clean-up would be lost in the promise
bus('price').whileActive(async () => () => {});

// Protocols
same<IteratorResult<number, Date>>()(await bus('price').stream().return(new Date()));
await bus('price').stream().throw(new Error('x'));
bus('price').stream() satisfies Required<AsyncIterator<number>>;
await bus('price').addStream(from([1, 2]), { signal: AbortSignal.abort() });
await bus('price').addStream(bus('price'), { backpressure: true });
// @ts-expect-error -- wrong items
await bus('price').addStream(from(['1']));
// @ts-expect-error -- an Observable cannot be slowed
await bus('price').addStream(from([1, 2]), { backpressure: true });

// The whole bus
same<void>()(await bus.settled());
await bus.shutdown({ timeout: 5, signal: AbortSignal.abort() });
same<number>()(bus.stats('price').listeners);
createBus({ captureContext: () => AsyncLocalStorage.snapshot() });
createBus({ captureContext: () => (task) => task() });
createBus({ onUnheard: (_event, reason) => same<UnheardReason>()(reason) });
// @ts-expect-error -- no such reason
createBus({ onUnheard: (_event, reason) => reason === 'lost' });
same<KeyState | undefined>()(createBus({ machinesFor: { 'a.*': { wait: waitMachine } } }).state('a'));
same<boolean>()(createBus({ machinesFor: { 'a.*': { key: keyMachine } } }).state('a') === 'open');
// @ts-expect-error -- no such key
bus.stats('prise');
// @ts-expect-error -- it has no result to fall back to
await bus.settled({ onTimeout() {} });
// @ts-expect-error -- it gives a function that runs the task
createBus({ captureContext: () => 'context' });
// @ts-expect-error -- it is fixed when the bus is made
bus.configure({ captureContext: () => AsyncLocalStorage.snapshot() });
// @ts-expect-error -- an entry names the kind of each chart
createBus({ machinesFor: { 'a.*': keyMachine } });
