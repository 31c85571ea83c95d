import { jetstreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import type { Bus } from '../bus/api/bus.js';
import { checkOptions, flag, hasMethods, isAmount, isFunction, type Rule } from '../bus/api/check-options.js';
import { badInput, describe, describeCall } from '../bus/api/describe.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import { positiveLimit } from '../bus/api/options.js';
import { portOf } from '../bus/port.js';
import type { DeadLetterOptions, DurableHandle, DurableKeyOf, DurableOptions, DurableStore } from './api.js';
import type { DurableWorker, SendOptions, WorkOptions } from './api.js';
import type { Handler } from './attempts.js';
import { DeadLetters } from './dead-letters.js';
import { eventId, groupName, keyList, streamName } from './names.js';
import { MOST_UNFINISHED, provideEventStream } from './provision.js';
import { Sender } from './sender.js';
import type { Store } from './store.js';
import { openTelemetry } from './tracing.js';
import { Worker } from './worker.js';

/** The server counts in nanoseconds, in 64 bits. */
const LONGEST_AGE = 9e12;
/** Above this, a platform's timer fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

const isWhole = (value: unknown, least: number, most: number): boolean =>
  Number.isInteger(value) && (value as number) >= least && (value as number) <= most;
const whole = (least: number, most: number): Rule => [
  `a whole number from ${least} to ${most}`,
  (value) => isWhole(value, least, most),
];
const duration = (least: number): Rule => [
  `a number of milliseconds from ${least} to ${LONGEST_TIMER}`,
  (value) => isAmount(value) && value >= least && value <= LONGEST_TIMER,
];

const DURABLE_RULES: Record<keyof DurableOptions, Rule> = {
  stream: streamName,
  keys: keyList,
  replicas: whole(1, 5),
  maxAge: [
    'a whole number of milliseconds from 100, or Infinity',
    (value) => value === Infinity || isWhole(value, 100, LONGEST_AGE),
  ],
  maxBytes: positiveLimit,
  openTelemetry,
};
const SEND_RULES: Record<keyof SendOptions, Rule> = {
  id: eventId,
  timeout: duration(1),
};
const WORK_RULES: Record<keyof WorkOptions, Rule> = {
  group: groupName,
  concurrency: whole(1, MOST_UNFINISHED),
  attempts: positiveLimit,
  delay: duration(0),
  ackWait: duration(100),
  ordered: flag,
  from: ["'start' or 'now'", (value) => value === 'start' || value === 'now'],
};
const PAGE_RULES: Record<keyof DeadLetterOptions, Rule> = {
  limit: whole(1, 1000),
  after: ["a dead letter's sequence", (value) => isWhole(value, 0, Number.MAX_SAFE_INTEGER)],
};
const DRAIN_RULES: Record<string, Rule> = {
  timeout: ['a number of milliseconds from 0, or Infinity', isAmount],
};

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
  const sender = new Sender(store, key);
  const onKey = { keys: [key] };
  return {
    send: async (data?: unknown, options?: SendOptions) =>
      sender.send(data, options === undefined ? {} : checkOptions('send', options, SEND_RULES, onKey)),
    work: (handler, options) => work(store, key, handler, options),
    async deadLetters(group, options = {}) {
      const [expected, accepts] = groupName;
      if (!accepts(group))
        throw badInput(`${describeCall('deadLetters', [key])}: the group`, expected, group);
      return new DeadLetters(store, key, group).page(checkOptions('deadLetters', options, PAGE_RULES, onKey));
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
  Events,
  State extends string,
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
  const client = manager.jetstream();
  const store = { port, connection, manager, client, stream, openTelemetry: checked.openTelemetry };
  const handles = new Map<string, DurableHandle>(keys.map((key) => [key, createHandle(store, key)]));
  await provideEventStream(store, checked);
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
