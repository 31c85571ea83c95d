import fc, { type Arbitrary } from 'fast-check';
import type { Address, Call, PayloadKind, Reaction } from './calls.js';

/** What a user's chart adds to the calls. */
export interface Additions {
  events?: readonly { type: string }[];
  delays?: readonly number[];
  hasPolicies?: boolean;
}

type Fields = Record<string, Arbitrary<unknown> | [oneIn: number, Arbitrary<unknown>]>;

/** An object of these fields. One that has a number is there only once in so many times. */
function shape<Shape>(fields: Fields): Arbitrary<Shape> {
  const names = Object.keys(fields);
  const each = Object.values(fields).map((field) =>
    Array.isArray(field) ? weighted<unknown>([field[0] - 1, fc.constant(undefined)], [1, field[1]]) : field,
  );
  return fc.tuple(...each).map((values) => {
    const present: Record<string, unknown> = {};
    for (const [index, name] of names.entries())
      if (values[index] !== undefined) present[name] = values[index];
    return present as Shape;
  });
}

function weighted<Value>(...choices: [weight: number, Arbitrary<Value>][]): Arbitrary<Value> {
  return fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));
}

const among = fc.constantFrom;
const yes = fc.constant(true);

// Few keys, so that calls meet. The odd ones would be special to a careless implementation.
const key = weighted<string>(
  [8, among('a')],
  [3, among('b')],
  [2, among('a.b', 'b.a.b', 'a:b')],
  [1, among('*', '__proto__', '')],
);
const address = weighted<Address>([7, key], [2, among(null)], [2, fc.array(key, { maxLength: 3 })]);
const target: Fields = { on: address, other: [4, yes] };
const pattern = among('*', '**', 'a.**', 'a.*', '**.b', '*.a.*', 'a:*', 'a');
const matching = shape({ separator: [4, among(':')] });
const replay: Fields = { replay: [3, yes] };
const payloadKind = among<PayloadKind[]>(
  'string',
  'same',
  'nothing',
  'object',
  'look-alike',
  'error',
  'error',
  'error-as-data',
  'null-as-error',
  'done',
);
const payload: Fields = { payload: [3, payloadKind] };
const nth: Fields = { nth: [2, fc.nat(5)] };
const signal: Fields = { signal: [5, among('live', 'live', 'live', 'aborted')] };
const milliseconds = among(0, 10, 20, Infinity);
const timeout: Fields = { timeout: [3, milliseconds] };
const deadline: Fields = { ...timeout, ...signal, onTimeout: [4, among('returns', 'throws')] };
const backlog: Fields = {
  maxBacklog: [3, fc.nat(2)],
  overflow: [2, among('error', 'drop-oldest', 'drop-newest')],
};
const checks: Fields = {
  type: [6, among('Number', 'doubling')],
  guard: [8, among('isEven', 'isEven', 'throws')],
  where: [8, among('isEven', 'isNull', 'throws', 'disposes')],
};
const eventTypes = fc.subarray(['data', 'error', 'done'], { minLength: 1 });

/** Any call. At `depth` 0 it is made by the program itself, and below that by a callback. */
export function anyCall(additions: Additions = {}, depth = 0): Arbitrary<Call> {
  const { events = [], delays = [], hasPolicies } = additions;
  const call = (op: string, fields: Fields = {}): Arbitrary<Call> =>
    shape({ op: among(op), ...fields, ...(depth === 0 && { sameTick: [3, yes] }) });
  const receiving = (op: string, fields: Fields = {}): Arbitrary<Call> =>
    weighted([7, call(op, { ...target, ...fields })], [1, call(op, { on: pattern, matching, ...fields })]);
  const reaction = shape<Reaction>({
    ...(depth < 2 && { calls: [2, fc.array(anyCall(additions, depth + 1), { minLength: 1, maxLength: 3 })] }),
    responds: [3, shape(payload)],
    watchesSignal: [3, yes],
    end: [2, among('throw', 'reject', 'pend', 'pend', 'await')],
  });
  const listen = receiving('listen', {
    ...replay,
    ...checks,
    ...signal,
    ...backlog,
    onData: weighted<unknown>([15, reaction], [1, among(null)]),
    onError: [2, reaction],
    onDone: [3, reaction],
    onStreamError: [5, among('returns', 'throws')],
    once: [7, yes],
    cancelOnError: [6, yes],
    passive: [7, yes],
    concurrency: [3, among(1, 1, 2, Infinity)],
    priority: [4, among(-1, 1, 1, Infinity)],
  });
  const limit = (least: number): Fields[string] => [
    2,
    weighted<number>([3, fc.integer({ min: least, max: 3 })], [1, among(Infinity)]),
  ];
  const outside = depth === 0 ? 1 : 0;
  return weighted(
    [18, listen],
    [17, call('broadcast', { ...target, ...payload })],
    [
      7,
      call('broadcastAndWait', {
        ...target,
        ...payload,
        ...signal,
        serial: [2, yes],
        timeout: [3, milliseconds],
      }),
    ],
    [6, call('request', { ...target, ...payload, ...deadline })],
    [4, call('requestAll', { ...target, ...payload, ...deadline })],
    [3, receiving('waitForNewData', { ...replay, ...checks, ...deadline })],
    [3, receiving('waitForNewEvent', { ...deadline, events: [2, eventTypes] })],
    [3, receiving('waitForResponse', deadline)],
    [3, call('respond', { ...nth, ...payload })],
    [4, call('done', target)],
    [4, receiving('dispose')],
    [3, receiving('pause')],
    [5, receiving('resume')],
    [2, receiving('stream', { ...replay, ...checks, ...timeout, ...signal, ...backlog })],
    [4, receiving('retain', { count: [2, among(2, 3)] })],
    [2, receiving('latest')],
    [2, receiving('whileActive', { greets: [3, yes], ends: [4, among('abort', 'dispose')] })],
    [2, call('stats', { key })],
    [hasPolicies ? 4 : 0, call('policies', { key })],
    [2, receiving('events', { ...replay, ...timeout, ...signal, ...backlog })],
    [6, call('next', nth)],
    [1, call('return', nth)],
    [1, call('throw', nth)],
    // Each ends its tick, since the order in which two of them find the bus quiet is not specified.
    [3, shape<Call>({ op: among('settled', 'settled', 'shutdown'), ...timeout, ...signal })],
    [2, call('addStream', { ...target, ...signal, backpressure: [2, yes] })],
    [2, call('abort', { hasNoReason: [3, yes] })],
    [3, call('flush')],
    [1, call('badKey')],
    [
      2,
      call('configure', {
        maxQueued: limit(1),
        maxCascade: limit(1),
        maxBacklog: limit(0),
        maxIdleKeys: limit(0),
      }),
    ],
    [5 * outside, call('supply', { ...nth, ...payload, end: [5, among('return', 'throw')] })],
    [(delays.length > 0 ? 8 : 4) * outside, call('advance', { milliseconds: among(0, 9, 10, ...delays) })],
    [events.length > 0 ? 12 : 0, call('send', { key, event: among(undefined, ...events).filter(Boolean) })],
  );
}
