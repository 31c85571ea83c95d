import { type } from 'arktype';
import {
  createBus,
  QuickListenerSchemaError,
  type Bus,
  type BusOptions,
  type DataOf,
  type EventsOf,
  type KeyState,
  type WithResponse,
} from 'quick-listener';
import { circuitBreaker } from 'quick-listener/recipes';
import * as v from 'valibot';
import { z } from 'zod';
import { same } from './same.js';

// The map is inferred, from each library.
const schemas = {
  zod: z.object({ id: z.string() }),
  valibot: v.object({ id: v.string() }),
  arktype: type({ id: 'string' }),
  quote: { data: z.string(), response: v.number() },
  onlyData: { data: type('number') },
  onlyResponse: { response: type('boolean') },
  ready: z.void(),
};
const bus = createBus({ schemas, onUnhandledError: (error) => same<unknown>()(error) });
bus('zod').listen((data) => same<{ id: string }>()(data));
bus('valibot').listen((data) => same<{ id: string }>()(data));
bus('arktype').listen((data) => same<{ id: string }>()(data));
bus('onlyData').listen((data) => same<number>()(data));
bus('onlyResponse').listen((data) => same<unknown>()(data));
bus('quote').listen((symbol, respond) => respond(symbol.length));
bus(['zod', 'valibot', 'arktype']).broadcast({ id: 'a' });
bus('ready').broadcast();
same<number>()(await bus('quote').request('ACME'));
same<boolean[]>()(await bus('onlyResponse').requestAll());
same<unknown>()(await bus('zod').request({ id: 'a' }));
same<KeyState | undefined>()(bus.state('zod'));
// @ts-expect-error a key with no schema
bus('other');
// @ts-expect-error data of the wrong type
bus('arktype').broadcast({ id: 1 });
// @ts-expect-error a response of the wrong type
bus('quote').listen((symbol, respond) => respond(symbol));

export const plain: Bus<{ price: number; quote: WithResponse<string, number> }> = createBus({
  schemas: { price: z.number(), quote: { data: z.string(), response: z.number() } },
});
createBus({ schemas, machines: { key: circuitBreaker({ failures: 1, cooldown: 1 }) } })('zod').listen(
  (data) => same<string>()(data.id),
);

// A sender gives a schema's input, and a receiver gets its output.
const filled = createBus({
  schemas: {
    zod: z.object({ count: z.number().default(1) }),
    valibot: v.object({ count: v.optional(v.number(), 1) }),
    arktype: type({ count: 'number = 1' }),
    id: z.string().trim().brand<'Id'>(),
    list: v.pipe(v.array(v.string()), v.readonly()),
    page: { data: z.coerce.number(), response: z.object({ more: z.boolean().default(false) }) },
  },
});
filled(['zod', 'valibot', 'arktype'])
  .broadcast({})
  .listen((data) => same<number>()(data.count));
filled('id')
  .broadcast('text')
  .listen((id) => same<string & z.$brand<'Id'>>()(id));
filled('page').listen((page, respond) => (same<number>()(page), respond({})));
same<{ more: boolean }>()(await filled('page').request('2'));
// @ts-expect-error neither input nor output
filled('zod').broadcast({ count: '1' });

// A schema that changes the type does not compile.
// @ts-expect-error zod
createBus({ schemas: { a: z.string().transform((text) => text.length) } });
// @ts-expect-error valibot
createBus({ schemas: { a: v.pipe(v.string(), v.transform(Number)) } });
// @ts-expect-error arktype
createBus({ schemas: { a: type('string.numeric.parse') } });
const dated = z.object({ at: z.string().transform((text) => new Date(text)) });
// @ts-expect-error in a field
createBus({ schemas: { a: z.string(), b: dated } });
// @ts-expect-error in a response
createBus({ schemas: { a: { data: z.string(), response: dated } } });
// @ts-expect-error no schema
createBus({ schemas: { a: String } });

// An event map beside schemas: it decides, and they must agree with it.
interface Events {
  price: number;
  quote: WithResponse<string, number>;
  unchecked: Date;
}
const mapped = createBus<Events>({ schemas: { price: z.number(), quote: schemas.quote } });
mapped('unchecked').listen((date) => same<Date>()(date));
// @ts-expect-error data that is not the map's
createBus<Events>({ schemas: { price: z.string() } });
// @ts-expect-error a response that is not the map's
createBus<Events>({ schemas: { quote: { response: z.string() } } });
// @ts-expect-error a key that is not in the map
createBus<Events>({ schemas: { price: z.number(), qoute: z.string() } });

type Extended = EventsOf<typeof schemas> & { extra: number };
const extended = createBus<Extended>({ schemas });
extended('extra').broadcast(1);
export function emit<Key extends keyof Extended>(key: Key, data: DataOf<Extended, Key>) {
  extended(key).broadcast(data);
}

// With no schemas, or with options that are only known as `BusOptions`, the types are as without this option.
declare const options: BusOptions;
createBus({ ...options, schemas: undefined })('any').broadcast(1);
createBus(options)('any').broadcast(1);
createBus<Events>(options)('price').broadcast(1);
export const generic = <Map>(given: BusOptions): Bus<Map, string> => createBus<Map>(given);
export const annotated: Bus<Events> = createBus({ maxQueued: 1 });
export const declared: BusOptions = { schemas };
declare const loaded: Record<string, z.ZodType>;
createBus({ schemas: loaded })('any').broadcast(1);

declare const error: unknown;
if (error instanceof QuickListenerSchemaError) error.issues.map(({ message }) => error.key + message);
