// Finds or creates a store's streams and consumers, and refuses those on which events could be lost.
import type { ConsumerConfig, JetStreamManager, StreamConfig, StreamInfo } from '@nats-io/jetstream';
import { millis, nanos } from '@nats-io/nats-core';
import { describe } from '../bus/api/describe.js';
import type { DurableOptions, WorkOptions } from './api.js';
import { explain, isCausedBy, isClusterUnready, QuickListenerDurableError } from './errors.js';
import { consumerName, deadStream, deadSubject, deadSubjects, eventSubject, eventSubjects } from './names.js';
import type { Store } from './store.js';
import { RETRY_PAUSE, sleep } from './waiting.js';

const DEFAULT_MAX_AGE = 7 * 24 * 3_600_000;
const DEFAULT_MAX_BYTES = 2 ** 30;
const DEFAULT_ACK_WAIT = 30_000;
const LONGEST_WAIT_FOR_CLUSTER = 20_000;
/** A dead letter is larger than its event, so a small stream's dead letters need more room than it has. */
const LEAST_DEAD_BYTES = 16 * 2 ** 20;
/** The most events of one group and key that are being handled or waiting to be tried again. */
export const MOST_UNFINISHED = 10_000;

const LOSSLESS = { retention: 'limits', discard: 'new', storage: 'file' } as const;

type Problems = (string | false | undefined)[];

/** If another process creates it first, with other settings, then that one is found. */
async function findOrCreate<Info>(find: () => Promise<Info>, create: () => Promise<Info>): Promise<Info> {
  try {
    return await find();
  } catch (error) {
    if (!isCausedBy(error, 'no-stream', 'no-consumer')) throw error;
  }
  return create().catch((refusal: unknown) => find().catch(() => Promise.reject(refusal)));
}

function refuseAny(doing: string, what: string, problems: Problems): void {
  const found = problems.filter(Boolean).join('; ');
  if (found)
    throw new QuickListenerDurableError(
      `${doing} failed: ${what} exists with settings that do not fit: ${found}. Change them on the server, or use another name.`,
      { code: 'wrong-settings' },
    );
}

function covers(pattern: string, subject: string): boolean {
  const [wanted, given] = [pattern.split('.'), subject.split('.')];
  const fits = wanted.every((token, at) => at < given.length && ['*', '>', given[at]].includes(token));
  return fits && (wanted.length === given.length || wanted.at(-1) === '>');
}

function waysToLose(config: StreamConfig, subjects: string[]): Problems {
  const missing = subjects.find((subject) => !config.subjects?.some((pattern) => covers(pattern, subject)));
  return [
    missing && `its subjects do not include ${missing}`,
    ...(['retention', 'discard', 'storage'] as const).map(
      (name) =>
        config[name] !== LOSSLESS[name] && `${name} is "${config[name]}" and must be "${LOSSLESS[name]}"`,
    ),
    config.max_msgs_per_subject > 0 &&
      !config.discard_new_per_subject &&
      'max_msgs_per_subject drops old events',
    config.no_ack && 'no_ack is set',
    config.sealed && 'it is sealed',
  ];
}

async function provideStream(
  manager: JetStreamManager,
  doing: string,
  wanted: Partial<StreamConfig> & { name: string },
  check: (config: StreamConfig) => Problems,
): Promise<StreamInfo> {
  const deadline = performance.now() + LONGEST_WAIT_FOR_CLUSTER;
  let info: StreamInfo | undefined;
  while (!info) {
    try {
      info = await findOrCreate(
        () => manager.streams.info(wanted.name),
        () => manager.streams.add({ ...LOSSLESS, ...wanted }),
      );
    } catch (error) {
      if (!isClusterUnready(error) || performance.now() > deadline) throw explain(doing, wanted.name, error);
      await sleep(RETRY_PAUSE);
    }
  }
  refuseAny(doing, `the stream ${describe(wanted.name)}`, check(info.config));
  return info;
}

export async function provideEventStream(
  manager: JetStreamManager,
  options: DurableOptions,
): Promise<StreamInfo> {
  const { stream, keys, replicas = 1, maxAge = DEFAULT_MAX_AGE, maxBytes = DEFAULT_MAX_BYTES } = options;
  const wanted = {
    name: stream,
    subjects: [eventSubjects(stream)],
    num_replicas: replicas,
    max_age: maxAge === Infinity ? 0 : nanos(maxAge),
    max_bytes: maxBytes === Infinity ? -1 : maxBytes,
  };
  const subjects = keys.map((key) => eventSubject(stream, key));
  // More than was asked for is fine, so that an operator can raise a limit under a running service.
  const shortOf = (option: 'replicas' | 'maxAge' | 'maxBytes', has: number): string | false =>
    has > 0 &&
    has < (options[option] ?? 0) &&
    `its ${option} is ${has}, below the ${options[option]} asked for`;
  return provideStream(manager, 'durable()', wanted, (config) => [
    ...waysToLose(config, subjects),
    shortOf('replicas', config.num_replicas),
    shortOf('maxAge', millis(config.max_age)),
    shortOf('maxBytes', config.max_bytes),
  ]);
}

/** A group on one key, as the server has it. */
export interface Group {
  readonly consumer: string;
  readonly ackWait: number;
  /** Whether events were waiting for the group when the server was last heard. Its pulls keep this up to date. */
  hasBacklog: boolean;
}

/** Provides all that a group needs on a key: the stream for dead letters, and its consumer. */
export async function provideGroup(
  { manager, stream }: Store,
  doing: string,
  key: string,
  { group, ordered = false, ackWait, from }: WorkOptions,
): Promise<Group> {
  const events = await manager.streams.info(stream);
  const { num_replicas, max_bytes } = events.config;
  const forDeadLetters = {
    name: deadStream(stream),
    subjects: [deadSubjects(stream)],
    num_replicas,
    max_bytes: max_bytes > 0 ? Math.max(max_bytes, LEAST_DEAD_BYTES) : -1,
  };
  await provideStream(manager, doing, forDeadLetters, (config) =>
    waysToLose(config, [deadSubject(stream, group, key)]),
  );

  const consumer = await consumerName(group, key);
  const wanted: Partial<ConsumerConfig> = {
    durable_name: consumer,
    filter_subject: eventSubject(stream, key),
    ack_policy: 'explicit',
    ack_wait: nanos(Math.ceil(ackWait ?? DEFAULT_ACK_WAIT)),
    // The worker counts attempts, because the server would drop an event at its own limit without a dead letter.
    max_deliver: -1,
    max_ack_pending: ordered ? 1 : MOST_UNFINISHED,
    // A sequence, unlike the policy "new", means the same after the server has restarted.
    ...(from === 'now'
      ? { deliver_policy: 'by_start_sequence', opt_start_seq: events.state.last_seq + 1 }
      : { deliver_policy: 'all' }),
  };
  const { config, num_pending } = await findOrCreate(
    () => manager.consumers.info(stream, consumer),
    () => manager.consumers.add(stream, wanted),
  );
  refuseAny(doing, `the consumer ${consumer}`, [
    ordered !== (config.max_ack_pending === 1) &&
      `the group was made ${ordered ? 'without' : 'with'} ordered (max_ack_pending is ${config.max_ack_pending})`,
    config.filter_subject !== wanted.filter_subject && `filter_subject must be ${wanted.filter_subject}`,
    config.ack_policy !== 'explicit' && 'ack_policy must be "explicit"',
    (config.max_deliver ?? -1) > 0 && 'max_deliver drops events',
    config.deliver_subject && 'it is a push consumer',
  ]);
  if (ackWait !== undefined && config.ack_wait !== wanted.ack_wait)
    await manager.consumers.update(stream, consumer, { ack_wait: wanted.ack_wait });
  return { consumer, ackWait: ackWait ?? millis(config.ack_wait as number), hasBacklog: num_pending > 0 };
}
