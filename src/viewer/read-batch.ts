import { describe } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { PROTOCOL_VERSION, type Batch } from '../inspect/protocol.js';
import { Refusal } from './refusal.js';

/** Throws unless the value fits. Fields that it does not know are let through, for later releases. */
type Shape = (value: unknown, path: string) => void;

const LONGEST_TEXT = 20_000;

function shape(expected: string, accepts: (value: unknown) => boolean): Shape {
  return (value, path) => {
    if (!accepts(value))
      throw new Refusal(400, `${path} must be ${expected}, but received ${describe(value)}.`);
  };
}

const text = shape(
  `a string of at most ${LONGEST_TEXT} characters`,
  (value) => typeof value === 'string' && value.length <= LONGEST_TEXT,
);
const number = shape('a number', Number.isFinite);
const flag = shape('true or false', (value) => typeof value === 'boolean');
const anyList = shape('a list', Array.isArray);
const anyObject = shape('an object', isObject);

const unless =
  (absent: null | undefined, present: Shape): Shape =>
  (value, path) =>
    value === absent ? undefined : present(value, path);

const list =
  (item: Shape): Shape =>
  (value, path) => {
    anyList(value, path);
    (value as unknown[]).forEach((each, index) => item(each, `${path}[${index}]`));
  };

function record(fields: Record<string, Shape>): Shape {
  const entries = Object.entries(fields);
  return (value, path) => {
    anyObject(value, path);
    for (const [name, field] of entries) field((value as Record<string, unknown>)[name], `${path}.${name}`);
  };
}

const numbers = (...names: string[]): Shape =>
  record(Object.fromEntries(names.map((name) => [name, number])));
const keys = unless(null, list(text));

const BATCH = record({
  version: shape(
    `${PROTOCOL_VERSION} (use one release of quick-listener for the app and the viewer)`,
    (value) => value === PROTOCOL_VERSION,
  ),
  bus: text,
  name: text,
  sequence: number,
  at: number,
  isLast: flag,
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
      wait: unless(
        undefined,
        record({ method: text, keys, waitsFor: text, deadline: unless(undefined, number) }),
      ),
    }),
  ),
  gauges: list(
    shape(
      'five numbers',
      (value) => Array.isArray(value) && value.length >= 5 && value.every(Number.isFinite),
    ),
  ),
  entries: list(
    record({
      serial: number,
      at: number,
      type: text,
      keys,
      text,
      isProblem: flag,
      event: unless(undefined, number),
      reached: unless(undefined, number),
      reason: unless(undefined, text),
      stack: unless(undefined, text),
    }),
  ),
});

export function readBatch(body: string): Batch {
  let batch: unknown;
  try {
    batch = JSON.parse(body);
  } catch {
    throw new Refusal(400, `A batch must be JSON, but received ${describe(body)}.`);
  }
  BATCH(batch, 'batch');
  return batch as Batch;
}
