import { describe } from '../bus/api/describe.js';
import { PROTOCOL_VERSION, type Batch } from '../inspect/protocol.js';
import { Refusal } from './refusal.js';
import {
  anyList,
  both,
  flag,
  list,
  number,
  numbers,
  optional,
  record,
  shape,
  text,
  unless,
} from './shapes.js';

const keys = unless(null, list(text));

const ENTRY = record({
  serial: number,
  at: number,
  type: text,
  keys,
  text,
  isProblem: flag,
  event: optional(number),
  reached: optional(number),
  reason: optional(text),
  stack: optional(text),
  site: optional(text),
  listener: optional(text),
  cause: optional(number),
  causeEntry: optional(number),
  repeats: optional(number),
  issues: optional(list(record({ path: text, message: text }))),
  stored: optional(record({ stream: text, id: text })),
  turnAt: optional(number),
  receptions: optional(
    list(
      record({
        listener: number,
        name: text,
        site: optional(text),
        isPassive: optional(flag),
        outcome: text,
        isMismatched: optional(flag),
        took: optional(number),
      }),
    ),
  ),
  unlisted: optional(number),
  passages: optional(
    list(
      record({
        at: number,
        action: text,
        by: text,
        key: optional(text),
        policy: optional(text),
        crossing: optional(text),
      }),
    ),
  ),
});

const LISTENER = both(
  numbers('id', 'group', 'since', 'addedAt'),
  record({
    name: text,
    keys,
    pattern: optional(text),
    separator: optional(text),
    removedAt: optional(number),
  }),
);

const GROUP = both(
  numbers('id', 'count', 'running', 'calls', 'totalTime', 'longestTime'),
  record({
    name: text,
    site: optional(text),
    isGrowing: flag,
    worker: optional(record({ key: text, failures: number, deadLetters: number })),
  }),
);

const ROUTE = record({
  id: number,
  key: unless(null, text),
  keyCount: optional(number),
  role: text,
  name: text,
  site: optional(text),
  group: optional(number),
  stream: optional(text),
  count: number,
  troubles: optional(list(both(anyList, record({ 0: text, 1: number })))),
});

export const BATCH = record({
  version: shape(
    `${PROTOCOL_VERSION} (use one release of quick-listener for the app and the viewer)`,
    (value) => value === PROTOCOL_VERSION,
  ),
  bus: text,
  name: text,
  sequence: number,
  at: number,
  isLast: flag,
  isReplaced: optional(flag),
  stats: numbers('keys', 'listeners', 'waits', 'queued', 'backlog', 'dropped', 'onNullKey', 'broadcasts'),
  skipped: numbers('entries', 'actors'),
  outlines: list(
    record({
      id: number,
      states: list(
        record({
          name: text,
          parent: number,
          type: text,
          isInitial: flag,
          tags: list(text),
          effects: list(text),
        }),
      ),
      transitions: list(record({ from: number, to: list(number), label: text })),
    }),
  ),
  actors: list(
    record({
      id: number,
      kind: text,
      label: text,
      outline: number,
      startedAt: number,
      isEnded: flag,
      steps: list(record({ at: number, state: text, active: list(number), taken: list(number) })),
      stepCount: number,
      serves: optional(record({ key: text, name: text, place: optional(number) })),
      wait: optional(
        record({
          method: text,
          keys,
          pattern: optional(text),
          waitsFor: text,
          deadline: optional(number),
          site: optional(text),
          event: optional(number),
          holdUp: optional(text),
        }),
      ),
    }),
  ),
  gauges: list(
    shape(
      'five numbers',
      (value) => Array.isArray(value) && value.length >= 5 && value.every(Number.isFinite),
    ),
  ),
  entries: list(ENTRY),
  amended: optional(list(ENTRY)),
  listeners: optional(list(LISTENER)),
  groups: optional(list(GROUP)),
  routes: optional(list(ROUTE)),
  bareKeys: optional(list(record({ key: text, traffic: number }))),
});

/** A body is one batch or, from a program that is ending, a list of them. */
export function readBatches(body: string): Batch[] {
  let batch: unknown;
  try {
    batch = JSON.parse(body);
  } catch {
    throw new Refusal(400, `A batch must be JSON, but received ${describe(body)}.`);
  }
  const batches: unknown[] = Array.isArray(batch) && batch.length > 0 ? batch : [batch];
  for (const each of batches) BATCH(each, 'batch');
  return batches as Batch[];
}
