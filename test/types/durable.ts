import type { NatsConnection } from '@nats-io/transport-node';
import * as openTelemetry from '@opentelemetry/api';
import { createBus, type WithResponse } from 'quick-listener';
import { durable, type DurableKeyOf, type DurableStore, type SendResult } from 'quick-listener/durable';
import { z } from 'zod';
import { same } from './same.js';

interface Order {
  id: string;
  total: number;
}
interface Events {
  'order.paid': Order;
  'order.shipped': string;
  tick: undefined;
  quote: WithResponse<string, number>;
}
declare const connection: NatsConnection;
declare const durableKey: DurableKeyOf<Events>;
same<'order.paid' | 'order.shipped' | 'tick'>()(durableKey);

const bus = createBus<Events>();
const store = await durable(bus, connection, { stream: 'shop', keys: ['order.paid', 'tick'], openTelemetry });
same<SendResult>()(await store('order.paid').send({ id: 'a', total: 1 }, { id: 'a', timeout: undefined }));
await store('tick').send();
await store('order.paid').work(
  (order, { id, attempt, signal }) => {
    same<Order>()(order);
    same<[string, number, AbortSignal]>()([id, attempt, signal] as [
      typeof id,
      typeof attempt,
      typeof signal,
    ]);
  },
  { group: 'billing' },
);
for (const letter of await store('order.paid').deadLetters('billing')) {
  same<unknown>()(letter.data);
  if (letter.reason === 'failed') same<Order>()(letter.data);
}
export const passedAround: DurableStore<Events, 'order.paid'> = store;

// @ts-expect-error -- a key with a response cannot be durable
await durable(bus, connection, { stream: 'shop', keys: ['quote'] });
// @ts-expect-error -- not a key of the bus
await durable(bus, connection, { stream: 'shop', keys: ['order.payed'] });
// @ts-expect-error -- not a key of this store
store('order.shipped');
// @ts-expect-error -- the wrong data
await store('order.paid').send('a');
// @ts-expect-error -- no data
await store('order.paid').send();
// @ts-expect-error -- an error is not stored
await store('order.paid').send(new Error('no'));
// @ts-expect-error -- no group
await store('order.paid').work(() => {}, {});

const untyped = await durable(createBus(), connection, { stream: 'shop', keys: ['any'] });
await untyped('any').send(1);
await untyped('any').work((data: Order) => data.total, { group: 'billing' });

const checked = createBus({
  schemas: { count: z.number(), ask: { data: z.string(), response: z.number() } },
});
const inferred = await durable(checked, connection, { stream: 'shop', keys: ['count'] });
await inferred('count').work((count) => same<number>()(count), { group: 'billing' });
// @ts-expect-error -- a key with a response cannot be durable
await durable(checked, connection, { stream: 'shop', keys: ['ask'] });
