import {
  createBus,
  QuickListenerRefusedError,
  type Bus,
  type BusOptions,
  type PolicyState,
} from 'quick-listener';
import { expireIdle, throttle } from 'quick-listener/recipes';
import { z } from 'zod';
import { same } from './same.js';

interface Events {
  progress: number;
  'payment.charge': number;
  'user.role.added': string;
  [key: `job.${number}`]: string;
}
const list = [throttle(1)];
const charts = { key: expireIdle(1) };

const bus = createBus<Events>({
  policies: {
    progress: list,
    'payment.*': list,
    '*.role.*': list,
    'user.**': list,
    '**.added': list,
    'user.**.added': list,
    'job.*': list,
    'job.7': list,
    '**': [],
  },
});
same<Bus<Events>>()(bus);
same<PolicyState[]>()(bus.policies('progress'));
// @ts-expect-error -- no such key
bus.policies('progres');

// @ts-expect-error -- it matches no key
createBus<Events>({ policies: { 'paymnt.*': list } });
// @ts-expect-error -- it has too few segments
createBus<Events>({ policies: { progress: list, 'user.*': list } });
// @ts-expect-error -- it matches no key
createBus<Events>({ policies: { '**.removed': list } });
// @ts-expect-error -- policies come in a list
createBus<Events>({ policies: { progress: throttle(1) } });

createBus({ policies: { 'any.thing': list }, machinesFor: { other: charts } });
createBus({ schemas: { 'order.place': z.number() }, policies: { 'order.*': list } });
// @ts-expect-error -- it matches no key of the schemas
createBus({ schemas: { 'order.place': z.number() }, policies: { 'oder.*': list } });

createBus<Events>({ machinesFor: { progress: charts, 'elsewhere.*': charts } });
// @ts-expect-error -- no such key
createBus<Events>({ machinesFor: { progres: charts } });

const shared: BusOptions = { policies: { elsewhere: list }, machinesFor: { elsewhere: charts } };
createBus<Events>(shared);
const literal = { machinesFor: { elsewhere: charts } };
createBus<Events>(literal);

export function makeBus<Map>() {
  return createBus<Map>({ policies: { 'a.*': list }, machinesFor: { b: charts } });
}

export function makeBoundedBus<Map extends { b: number }>(options: BusOptions) {
  return [createBus<Map>({ machinesFor: { b: charts, c: charts } }), createBus<Map>(options)];
}

export const policyOf = (error: unknown): string | undefined =>
  error instanceof QuickListenerRefusedError ? error.policy : undefined;

const wrapped: Parameters<typeof createBus>[0] = { policies: { any: list }, machinesFor: { any: charts } };
createBus(wrapped);
createBus<Events>(wrapped);
