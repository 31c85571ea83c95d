// What each option of the durable calls accepts.
import { flag, isAmount, type Rule } from '../bus/api/check-options.js';
import { positiveLimit } from '../bus/api/options.js';
import { openTelemetry } from '../bus/api/tracing.js';
import type { DeadLetterOptions, DurableOptions, SendOptions, WorkOptions } from './api.js';
import { eventId, groupName, keyList, streamName } from './names.js';
import { MOST_UNFINISHED } from './provision.js';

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

export const DURABLE_RULES: Record<keyof DurableOptions, Rule> = {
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
export const SEND_RULES: Record<keyof SendOptions, Rule> = {
  id: eventId,
  timeout: duration(1),
};
export const WORK_RULES: Record<keyof WorkOptions, Rule> = {
  group: groupName,
  concurrency: whole(1, MOST_UNFINISHED),
  attempts: positiveLimit,
  delay: duration(0),
  ackWait: duration(100),
  ordered: flag,
  from: ["'start' or 'now'", (value) => value === 'start' || value === 'now'],
};
export const PAGE_RULES: Record<keyof DeadLetterOptions, Rule> = {
  limit: whole(1, 1000),
  after: ["a dead letter's sequence", (value) => isWhole(value, 0, Number.MAX_SAFE_INTEGER)],
};
export const DRAIN_RULES: Record<string, Rule> = {
  timeout: ['a number of milliseconds from 0, or Infinity', isAmount],
};
