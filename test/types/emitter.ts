import { on, once, type EventEmitter } from 'node:events';
import { createBus, type Bus, type WithResponse } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { Emitter, type EmitterOptions } from 'quick-listener/emitter';
import { fromEvent } from 'rxjs';
import { z } from 'zod';
import { same } from './same.js';

const closed = Symbol('closed');

// Untyped: any name and any arguments, as with Node's.
const untyped = new Emitter();
untyped.on('a', (text: string, count: number) => text.repeat(count)).emit('a', 'x', 2);
untyped.once(closed, () => {}).emit(closed);
untyped.emit(['a', 'b'], 1);
untyped.bus('a').broadcast(1);
new Emitter({ bus: createBus(), wildcard: true }).on('a.*', (value) => value.anything).emit(closed, 1, 2);
untyped.bus('a').listen((data, respond) => respond(data.anything));
untyped.bus.matching('a.*').listen((data) => data.anything);
void untyped
  .bus('a')
  .request()
  .then((response) => response.anything);
export const asUntyped: Bus = untyped.bus;
bridge(untyped.bus, portTransport(new MessageChannel().port1), { keys: ['a'] });
export const asNodes: EventEmitter = untyped;

// A map of argument lists, as for Node's.
interface Events {
  moved: [x: number, y: number];
  named: [name: string];
  ready: [];
  [closed]: [code?: number];
}
const typed = new Emitter<Events>();
typed.on('moved', (x, y) => same<[number, number]>()([x, y] as [typeof x, typeof y]));
typed.once(closed, (code) => same<number | undefined>()(code));
typed.on('newListener', (name) => same<string | symbol>()(name));
typed.on('error', (error: Error) => error.message).emit('error', new Error());
same<boolean>()(typed.emit('ready'));
// @ts-expect-error a name that is not in the map
typed.emit('mvoed', 1, 2);
// @ts-expect-error a name that is not in the map
typed.on('mvoed', () => {});
// @ts-expect-error too few arguments
typed.emit('moved', 1);
// @ts-expect-error an argument of the wrong type
void typed.emitAsync('named', 1);
// @ts-expect-error a listener of the wrong type
typed.on('named', (name: number) => name);

typed.bus('named').listen((name) => same<string>()(name));
typed.bus('moved').listen(({ $arguments }) => same<[x: number, y: number]>()($arguments));
typed.bus('ready').broadcast();
// @ts-expect-error a key that is not in the map
typed.bus('raedy');
new Emitter<Events>({ bus: createBus() }).emit('ready');
const shared = createBus();
new Emitter<Events>({ bus: shared }).emit('ready');

new Emitter<Events>({ bus: createBus<{ named: string; other: number }>() }).emit('ready');

void once(typed, 'moved');
on(typed, 'moved');
fromEvent(typed, 'named');
fromEvent(untyped, 'named');

// A map of listeners, or a union of names, as for eventemitter3.
new Emitter<{ named: (name: string) => void }>().on('named', (name) => same<string>()(name));
new Emitter<'idle' | 'next'>().emit('idle', 1);
// @ts-expect-error a name that is not in the union
new Emitter<'idle' | 'next'>().emit('busy');

// The types of the bus.
const onBus = new Emitter({
  bus: createBus<{ list: number[]; quote: WithResponse<string, number>; ready: void }>(),
});
onBus.on('list', (list) => same<number[]>()(list)).on('quote', (symbol) => same<string>()(symbol));
onBus.emit('ready');
// @ts-expect-error a list is one argument
onBus.emit('list', 1, 2);
// @ts-expect-error a key that is not in the map
onBus.emit('lsit', []);
new Emitter({ bus: createBus({ schemas: { name: z.string() } }) }).on('name', (name) => same<string>()(name));

// Subclasses.
export class Store<Value> extends Emitter<{ change: [value: Value] }> {
  set(value: Value): this {
    this.emit('change', value);
    return this.once('change', (next) => void (value = next));
  }
}
export class Logged extends Emitter {
  constructor(options?: EmitterOptions) {
    super(options);
  }

  override emit(name: string | symbol, ...list: unknown[]): boolean {
    return super.emit(name, ...list);
  }

  override on(name: 'line', listener: (line: string) => void): this;
  override on(name: string, listener: (...list: never[]) => void): this {
    return super.on(name, listener as () => void);
  }
}

// Where Node's emitter is expected, the expected type is not taken for a map.
export const madeInPlace: EventEmitter = new Emitter();
export const madeAsInterface: NodeJS.EventEmitter = new Emitter({ captureRejections: true });
export const typedInPlace: Emitter<Events> = new Emitter();

// A function that takes any emitter takes a typed one.
export const anyEmitters: Emitter[] = [typed, onBus, new Store<number>()];

// A sender can give a schema's input, and a listener gets its output.
const withDefaults = new Emitter({
  bus: createBus({ schemas: { order: z.object({ item: z.string(), count: z.number().default(1) }) } }),
});
withDefaults.on('order', ({ count }) => same<number>()(count)).emit('order', { item: 'cup' });
void withDefaults.emitAsync('order', { item: 'cup' });
// @ts-expect-error a field that has no default
withDefaults.emit('order', { count: 1 });

const moved = z.object({ $arguments: z.tuple([z.number(), z.string()]) });
const withTuple = new Emitter({ bus: createBus({ schemas: { moved } }) });
withTuple.on('moved', (_x, unit) => same<string>()(unit)).emit('moved', 1, 'cm');
// @ts-expect-error too few arguments
withTuple.emit('moved', 1);

// Typed overrides of an untyped emitter, as they were written before Node's took a map.
export class Overridden extends Emitter {
  override on<Name extends keyof Events>(name: Name, listener: (...list: Events[Name]) => void): this {
    return super.on(name, listener as () => void);
  }

  override emit<Name extends keyof Events>(name: Name, ...list: Events[Name]): boolean {
    return super.emit(name, ...list);
  }
}
