import { jetstreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import type { Bus } from '../bus/api/bus.js';
import { checkOptions, hasMethods, isFunction } from '../bus/api/check-options.js';
import { badInput, describe, describeCall } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import type { UntypedEvents } from '../bus/api/event-map.js';
import { portOf } from '../bus/port.js';
import type {
  DurableHandle,
  DurableKeyOf,
  DurableOptions,
  DurableStore,
  DurableWorker,
  WorkOptions,
} from './api.js';
import type { Handler } from './attempts.js';
import { DeadLetters } from './dead-letters.js';
import { deadStream, groupName, keyList } from './names.js';
import { DRAIN_RULES, DURABLE_RULES, PAGE_RULES, WORK_RULES } from './options.js';
import { provideEventStream } from './provision.js';
import { Publisher } from './publisher.js';
import { Sender } from './sender.js';
import type { Store } from './store.js';
import { Worker } from './worker.js';

async function work(store: Store, key: string, handler: unknown, given: WorkOptions): Promise<DurableWorker> {
  const call = describeCall('work', [key]);
  if (!isFunction(handler)) throw badInput(`${call}: the handler`, 'a function', handler);
  const options = checkOptions('work', given, WORK_RULES, { keys: [key], required: 'group' });
  if (options.ordered && (options.concurrency ?? 1) > 1)
    throw new QuickListenerTypeError(
      `${call}: ordered handles one event at a time, so concurrency must be 1.`,
    );
  const worker = new Worker(store, key, handler as Handler, options);
  await worker.start();
  return {
    closed: worker.closed,
    get state() {
      return worker.state;
    },
    drain: async (limits = {}) => worker.drain(checkOptions('drain', limits, DRAIN_RULES).timeout),
  };
}

function createHandle(store: Store, key: string): DurableHandle {
  return {
    send: new Sender(store, key).send,
    work: (handler, options) => work(store, key, handler, options),
    async deadLetters(group, options = {}) {
      const [expected, accepts] = groupName;
      if (!accepts(group))
        throw badInput(`${describeCall('deadLetters', [key])}: the group`, expected, group);
      return new DeadLetters(store, key, group).page(
        checkOptions('deadLetters', options, PAGE_RULES, { keys: [key] }),
      );
    },
  };
}

/**
 * Keeps the events of some keys in a JetStream stream, from which each group of workers handles each at least once.
 * @example
 * const store = await durable(bus, connection, { stream: 'shop', keys: ['order.paid'] });
 * await store('order.paid').send(order, { id: order.id });
 * await store('order.paid').work((order) => bill(order), { group: 'billing' });
 */
export async function durable<
  Events = UntypedEvents,
  State extends string = string,
  Key extends DurableKeyOf<Events> = DurableKeyOf<Events>,
>(
  bus: Bus<Events, State>,
  connection: NatsConnection,
  options: DurableOptions<Key>,
): Promise<DurableStore<Events, Key>> {
  const port = portOf(bus, 'durable');
  if (!hasMethods(connection, 'publish', 'subscribe', 'request', 'status'))
    throw badInput('durable(): the connection', 'a NATS connection, as from await connect()', connection);
  const checked = checkOptions('durable', options, DURABLE_RULES, { required: 'stream' });
  const { stream, keys } = checked;
  if (keys === undefined) throw badInput('durable(): keys', keyList[0], keys);
  // The first request shows as well whether JetStream is there, and needs no permission of its own.
  const manager = await jetstreamManager(connection, { checkAPI: false });
  const info = await provideEventStream(manager, checked);
  const store: Store = {
    port,
    connection,
    manager,
    stream,
    events: new Publisher(connection, manager, stream, info),
    deadLetters: new Publisher(connection, manager, deadStream(stream)),
    openTelemetry: checked.openTelemetry,
  };
  const handles = new Map<string, DurableHandle>(keys.map((key) => [key, createHandle(store, key)]));
  const handleOf = (key: string): DurableHandle => {
    const handle = handles.get(key);
    if (handle) return handle;
    throw badInput(
      `The key of the store ${describe(stream)}`,
      `one of ${describe([...handles.keys()])}`,
      key,
    );
  };
  return handleOf as unknown as DurableStore<Events, Key>;
}
