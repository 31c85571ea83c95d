import {
  createBus,
  QuickListener,
  type Bus,
  type BusSettings,
  type BusStream,
  type Handle,
  type ListenOptions,
  type WithResponse,
} from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { checkChart, formatReport } from 'quick-listener/check';
import { diagramFromMachine, machineFromDiagram } from 'quick-listener/diagram';
import { inspect } from 'quick-listener/inspect';
import { keyChart, waitMachine } from 'quick-listener/machines';
import { openViewer } from 'quick-listener/viewer';
import { same } from '../../types/same.js';

interface Events {
  price: number;
  name: string;
  note: { name: string; message: string };
  quote: WithResponse<string, number>;
}

const bus = createBus<Events>();
declare function take<Value>(value: Value): void;

// Keys that are not literals
declare const either: 'price' | 'name';
declare const maybe: 'price' | null;
same<Handle<Events, 'price' | 'name'>>()(bus(either));
same<Handle<Events>>()(bus(maybe));
same<Handle<Events>>()(bus(null));
same<Handle<Events>>()(new bus(null));
same<Handle<Events>>()(bus(...([] as [] | [null])));
same<Handle<Events, 'price'>>()(bus<'price'>('price'));
same<Handle<Events>[]>()(bus.keys().map(bus));
same<Handle<Events>>()({} as ReturnType<typeof bus>);
same<Handle[]>()(['a', 'b'].map(QuickListener));
// @ts-expect-error -- it may reach the listeners of "name"
bus(either).broadcast(1);
// @ts-expect-error -- it may reach every listener
bus(maybe).broadcast(1);

// Buses, handles and streams as values
take<Bus<Events, string>>(bus);
take<Bus>(QuickListener);
take<Handle>(QuickListener('a'));
take<Handle<Events, 'price'>>(bus('price').pause().resume());
take<Disposable & AsyncIterable<number>>(bus('price'));
take<BusStream<number | string>>(bus('price').stream());
take<AsyncIterableIterator<number>>(bus('price').stream());
same<IteratorResult<number, undefined>>()(await bus('price').stream().return());
take<{ broadcast(price: number): unknown }>(bus('price'));
take<Parameters<Handle<Events, 'price'>['broadcast']>[0]>(1);
take<ListenOptions<Events, 'price'>>({ once: true, onDone() {} });
take<BusSettings>({ maxQueued: 1, onUnhandledError: (_error, event) => event?.key });
bus('quote').listen((_symbol, respond) => {
  take<(price: number) => void>(respond);
  take<typeof respond>(() => {});
  void Promise.resolve(1).then(respond, respond);
});

// Methods that are bound by hand, or passed on
const price = bus('price');
take<() => void>(price.dispose.bind(price));
price.broadcast.bind(price)(1).broadcast.call(price, 2);
await Promise.resolve(1).then(bus.stats);
same<string>()(Object.assign(price, { label: 'own' }).listen(null).broadcast(1).label);
bus(JSON.parse('"price"')).broadcast(1);
take<Handle<Events>>(price);

// Errors, and data that looks like one
class Refusal extends Error {
  code = 403;
}
declare const outcome: number | Refusal;
declare const noteOrError: { name: string; message: string; urgent: true } | TypeError;
bus('price').broadcast(new Refusal()).broadcast(new DOMException()).broadcast(outcome);
bus('note').broadcast({ name: 'Ada', message: 'Hello' }).broadcast(noteOrError);
await bus('price').addStream([1, new Refusal()]);
same<number | null>()(await bus('quote').request<null>('ACME', { onTimeout: () => null }));
// @ts-expect-error -- no such field
bus('note').broadcast({ name: 'Ada', message: 'Hello', urgent: true });

// Generic code
export function fail<Failure extends Error>(failure: Failure) {
  bus('price').broadcast(failure);
}
export function close<Map, Key extends keyof Map & string>(other: Bus<Map>, key: Key) {
  same<Handle<Map, Key>>()(other(key).listen(() => {}));
  return other(key).broadcast(new Error('closing')).done();
}
export function next<Map, Key extends keyof Map & string>(handle: Handle<Map, Key>) {
  return handle.waitForNewData();
}
same<number>()(await next(bus('price')));
export function describe<Key extends 'price' | 'quote'>(key: Key) {
  bus(key).listen((data) => take<number | string>(data));
}
export async function ask<Key extends 'quote'>(key: Key) {
  take<number | Error>((await bus(key).waitForResponse()).data);
}

// The other entry points
const key = machineFromDiagram(diagramFromMachine(keyChart), { guards: { isEmpty: () => true } });
const extended = createBus<Events>({ machines: { key, wait: waitMachine }, maxIdleKeys: 0 });
same<string>()(formatReport(await checkChart(key, { kind: 'key', runs: 1, changes: [] })));
take<() => void>(inspect(extended, (await openViewer(bus, { port: 0, redact: true })).url, { name: 'b' }));
await bridge(bus, portTransport(new MessageChannel().port1), { keys: ['price'], shareDone: true }).close();
