import { createBus, type Bus, type DataOf, type ResponseOf, type WithResponse } from 'quick-listener';
import { same } from '../../types/same.js';

// Wrappers over one event map
interface Events {
  price: number;
  name: string;
  ready: void;
}
const bus = createBus<Events>();

function emit<K extends keyof Events>(key: K, data: Events[K]) {
  bus(key).broadcast(data);
  return bus(key).broadcastAndWait(data, { timeout: 5 });
}
function on<K extends keyof Events>(key: K, callback: (data: Events[K]) => void) {
  bus(key).listen((data) => callback(data), { once: true });
  return bus(key).listen(callback).dispose;
}
function next<K extends keyof Events>(key: K): Promise<Events[K]> {
  return bus(key).waitForNewData();
}
export async function copy<K extends keyof Events>(key: K, to: Bus<Events>, items: Events[K][]) {
  for await (const data of bus(key)) to(key).broadcast(data);
  await to(key).addStream(items);
  return bus(key).latest() satisfies Events[K] | undefined;
}
await emit('price', 1);
on('name', (name) => same<string>()(name));
same<number>()(await next('price'));

export function mistakes<K extends keyof Events, L extends keyof Events>(key: K, other: L, data: Events[K]) {
  // @ts-expect-error -- it suits only one of the keys that K can be
  bus(key).broadcast(1);
  // @ts-expect-error -- missing payload
  bus(key).broadcast();
  // @ts-expect-error -- another key's data
  bus(other).broadcast(data);
  // @ts-expect-error -- it would reach the other key too
  bus([key, other]).broadcast(data);
  // @ts-expect-error -- it would reach the listeners of "price"
  bus([key, 'price']).broadcast(data);
  // @ts-expect-error -- it would reach every listener
  bus().broadcast(data);
  // @ts-expect-error -- K need not be "price"
  bus(key).listen((price: number) => price);
}

// Wrappers over a map with responses
interface Market {
  quote: WithResponse<string, number>;
  exists: WithResponse<number, boolean>;
  closed: void;
}
const market = createBus<Market>();

function ask<K extends keyof Market>(key: K, data: DataOf<Market, K>): Promise<ResponseOf<Market, K>> {
  market(key).broadcast(data);
  void (market(key).requestAll(data) satisfies Promise<Awaited<ResponseOf<Market, K>>[]>);
  return market(key).request(data, { timeout: 5 });
}
function serve<K extends keyof Market>(key: K, answer: (data: DataOf<Market, K>) => ResponseOf<Market, K>) {
  market(key).listen((data, respond) => respond(answer(data)));
  // @ts-expect-error -- K need not be "quote"
  market(key).listen((_data, respond) => respond(1));
}
same<number>()(await ask('quote', 'ACME'));
serve('exists', (id) => id > 0);
same<string | number>()({} as DataOf<Market, 'quote' | 'exists'>);
same<number | boolean>()({} as ResponseOf<Market, 'quote' | 'exists'>);
same<number>()({} as ResponseOf<{ quote: WithResponse<string, number>; rare?: 1 }, 'quote'>);
// @ts-expect-error -- wrong request
await ask('quote', 1);

// A type parameter as data
export class Store<T> {
  bus = createBus<{ change: T; reset: T; maybe: T | null; size: number; swap: WithResponse<T, T> }>();
  only = createBus<{ change: T }>();

  async set(value: T): Promise<T> {
    this.only('change').broadcast(value);
    this.bus(['change', 'reset']).broadcast(value);
    this.bus('maybe').broadcast(value).broadcast(null);
    this.bus('size').broadcast(1);
    // @ts-expect-error -- T need not be a number
    this.bus('change').broadcast(1);
    // @ts-expect-error -- missing payload
    this.bus('change').broadcast();
    // @ts-expect-error -- it would reach the listeners of "size"
    this.bus(['change', 'size']).broadcast(value);
    // @ts-expect-error -- no such key
    this.bus('chnage');
    return this.bus('swap').request(value);
  }

  watch(callback: (value: T) => void): Promise<T> {
    this.bus('change').listen(callback);
    this.bus('swap').listen((value, respond) => respond(value));
    return this.bus('change').waitForNewData();
  }
}

// A type parameter as the event map
export class Base<E extends { hello: string }> {
  bus = createBus<E>();

  greet(name: string, own: E['hello']): Promise<string> {
    this.bus('hello').broadcast(name).broadcast(own);
    this.bus('hello').listen((text) => text.toUpperCase());
    // @ts-expect-error -- wrong payload
    this.bus('hello').broadcast(1);
    // @ts-expect-error -- it would reach every listener
    this.bus().broadcast(own);
    // @ts-expect-error -- E need not have this key
    this.bus('goodbye');
    // @ts-expect-error -- which of E's keys match is not known
    this.bus.matching('*');
    return this.bus('hello').waitForNewData();
  }

  emit<K extends keyof E & string>(key: K, data: E[K]) {
    this.bus(key).broadcast(data);
  }

  on<K extends keyof E & string>(key: K, callback: (data: E[K]) => void) {
    this.bus(key).listen(callback);
  }

  open<K extends keyof E>(key: K) {
    // @ts-expect-error -- E may have numbers and symbols among its keys, and the bus takes only strings
    this.bus(key);
  }
}
