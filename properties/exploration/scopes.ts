import { bulkhead, circuitBreaker, debounce, rateLimit } from '../../src/recipes/index.js';
import type { Setup } from '../harness/on-charts.js';
import type { Call } from '../programs/calls.js';
import type { ModelRule } from '../rules.js';

/** The most of each that may exist at once. `waits` counts a stream's reads too, `queued` done events, and `held` each backlog's events. */
export interface Bounds {
  listeners: number;
  waits: number;
  queued: number;
  running: number;
  held: number;
}

/** A part of the bus that is small enough to be explored whole. */
export interface Scope {
  name: string;
  /** The bus's policies and schemas. */
  options?: Pick<Setup, 'policies' | 'schemas'>;
  setUp?: readonly Call[];
  calls: readonly Call[];
  bounds: Bounds;
  /** The rules that this scope is there for. Each must apply somewhere in it. */
  rules: readonly ModelRule[];
}

const on = 'a';
const timeout = 10;
const TIME: Call = { op: 'advance', milliseconds: timeout };
const FINISH: Call[] = [{ op: 'finish' }, { op: 'finish', fails: true }];
const NONE = { listeners: 0, waits: 0, queued: 0, running: 0, held: 0 };

/** What `npm test` explores. */
export const SMALL_SCOPE: Scope = {
  name: 'one key',
  calls: [
    { op: 'listen', on, other: true, onData: { end: 'pend' } },
    { op: 'broadcast', on },
    { op: 'request', on, timeout },
    { op: 'dispose', on, other: true },
    { op: 'done', on },
    { op: 'done', on: null },
    { op: 'finish', fails: true },
    TIME,
  ],
  bounds: { ...NONE, listeners: 1, waits: 1, queued: 2, running: 1 },
  rules: [
    'fifo',
    'audience',
    'unheard',
    'request-fails-fast',
    'timeouts-resolve',
    'done-drains',
    'keys-return',
  ],
};

const GUARDED = {
  policies: {
    [on]: [bulkhead(1), circuitBreaker({ failures: 1, cooldown: timeout, probeTimeout: timeout })],
  },
};
const PATTERN_LISTENER: Call = { op: 'listen', on: '*', matching: {}, onData: { end: 'pend' } };

/** It explores these too. */
export const SMALL_OPTION_SCOPES: readonly Scope[] = [
  {
    name: 'flush and a schema',
    options: { schemas: { [on]: { data: 'shifting', response: 'shifting' } } },
    calls: [
      { op: 'listen', on, onData: { responds: { payload: 'string' }, calls: [{ op: 'flush' }] } },
      { op: 'broadcast', on },
      { op: 'broadcast', on, payload: 'string' },
      { op: 'request', on },
      { op: 'flush' },
      { op: 'done', on },
    ],
    bounds: { ...NONE, listeners: 1, waits: 1, queued: 2 },
    rules: ['flush', 'schemas-guard-the-door', 'request-fails-fast'],
  },
  {
    name: 'a bulkhead before a breaker',
    options: GUARDED,
    setUp: [PATTERN_LISTENER],
    calls: [{ op: 'broadcast', on }, ...FINISH, TIME],
    bounds: { ...NONE, queued: 2, running: 3, held: 2 },
    rules: ['policies-come-first', 'policies-hear-outcomes', 'refusals-are-told', 'counting-guards'],
  },
];

const DROPPING_STALE = {
  id: 'fresh',
  initial: 'open',
  states: {
    open: {
      tags: ['delivers'],
      on: { 'bus.offer': { guard: 'age >= 20ms', actions: 'drop' }, 'bus.broadcast': 'shut' },
    },
    shut: { tags: ['holds'], after: { [timeout]: 'open' } },
  },
};

/** What `npm run verify` explores too. */
export const LARGE_SCOPES: readonly Scope[] = [
  {
    name: 'requests through a bulkhead and a breaker',
    options: GUARDED,
    setUp: [PATTERN_LISTENER],
    calls: [{ op: 'broadcast', on }, { op: 'request', on, timeout }, { op: 'done', on }, ...FINISH, TIME],
    bounds: { ...NONE, waits: 1, queued: 1, running: 2, held: 1 },
    rules: ['policies-come-and-go', 'policies-hear-outcomes', 'refusals-are-told', 'timeouts-resolve'],
  },
  {
    name: 'a debounce before a rate limit',
    options: { policies: { [on]: [debounce(timeout), rateLimit({ count: 1, per: 2 * timeout })] } },
    setUp: [{ op: 'listen', on: null }],
    calls: [
      { op: 'broadcast', on },
      { op: 'request', on, signal: 'live' },
      { op: 'abort' },
      { op: 'done', on },
      TIME,
    ],
    bounds: { ...NONE, waits: 1, queued: 1, held: 3 },
    rules: ['policies-come-and-go', 'refusals-are-told', 'charts-hold', 'counting-guards'],
  },
  {
    name: 'a policy that drops what is stale',
    options: { policies: { [on]: [DROPPING_STALE] } },
    setUp: [{ op: 'listen', on: null }],
    calls: [{ op: 'broadcast', on }, { op: 'broadcastAndWait', on }, { op: 'done', on }, TIME],
    bounds: { ...NONE, waits: 1, queued: 1, held: 3 },
    rules: ['charts-see-offers', 'refusals-are-told'],
  },
  {
    name: 'callers who give up',
    setUp: [{ op: 'listen', on, other: true, concurrency: 1, onData: { end: 'pend' } }],
    calls: [
      { op: 'request', on, timeout },
      { op: 'request', on, signal: 'live' },
      { op: 'abort' },
      { op: 'pause', on, other: true },
      { op: 'resume', on, other: true },
      { op: 'finish' },
      TIME,
    ],
    bounds: { ...NONE, waits: 2, queued: 2, running: 3 },
    rules: ['no-work-for-nobody', 'concurrency', 'pause-buffers'],
  },
  {
    name: 'two keys and the null key',
    setUp: [{ op: 'configure', maxIdleKeys: 1 }],
    calls: [
      { op: 'listen', on },
      { op: 'listen', on: ['a', 'b'] },
      { op: 'listen', on: null },
      { op: 'broadcast', on: ['b', 'a'] },
      { op: 'broadcast', on: null },
      { op: 'dispose', on: ['a', 'b'] },
      { op: 'done', on },
      { op: 'done', on: 'b' },
      { op: 'done', on: null },
    ],
    bounds: { ...NONE, listeners: 2, queued: 2 },
    rules: [
      'null-key-fan-out',
      'key-isolation',
      'exactly-once',
      'done-is-local',
      'done-removes-keys',
      'dispose-is-local',
      'bounded-idle-keys',
    ],
  },
  {
    name: 'two waits for events',
    calls: [
      { op: 'waitForNewData', on, timeout },
      { op: 'waitForNewEvent', on, signal: 'live' },
      { op: 'waitForNewEvent', on: null },
      { op: 'broadcast', on },
      { op: 'broadcast', on, payload: 'error' },
      { op: 'abort' },
      { op: 'dispose', on },
      { op: 'done', on },
      { op: 'done', on: null },
      TIME,
    ],
    bounds: { ...NONE, waits: 2, queued: 2 },
    rules: ['next-data', 'next-event', 'abort', 'timeouts-resolve', 'done-settles-waits'],
  },
  {
    name: 'two requests',
    calls: [
      { op: 'listen', on, other: true, onData: { end: 'pend' } },
      { op: 'request', on, timeout },
      { op: 'waitForResponse', on },
      { op: 'respond' },
      { op: 'done', on },
      ...FINISH,
      TIME,
    ],
    bounds: { ...NONE, listeners: 1, waits: 2, queued: 2, running: 2 },
    rules: ['respond', 'responses-correlate', 'request-fails-fast', 'asker-has-gone', 'failure-isolation'],
  },
  {
    name: 'a paused handle',
    calls: [
      { op: 'listen', on, maxBacklog: 1, overflow: 'drop-oldest' },
      { op: 'listen', on, once: true },
      { op: 'broadcast', on },
      { op: 'broadcastAndWait', on, other: true, timeout },
      { op: 'pause', on },
      { op: 'resume', on },
      { op: 'dispose', on },
      { op: 'done', on },
      TIME,
    ],
    bounds: { ...NONE, listeners: 2, waits: 1, queued: 1, held: 3 },
    rules: ['pause-buffers', 'bounded-backlog', 'once', 'wait-for-exit', 'done-never-deadlocks'],
  },
  {
    name: 'shutting down',
    calls: [
      { op: 'listen', on, onData: { end: 'pend' } },
      { op: 'listen', on: null, passive: true },
      { op: 'broadcast', on },
      { op: 'settled' },
      { op: 'shutdown', timeout },
      { op: 'done', on },
      ...FINISH,
      TIME,
    ],
    bounds: { ...NONE, listeners: 2, waits: 2, queued: 1, running: 2 },
    rules: ['settled', 'shutdown', 'passive'],
  },
  {
    name: 'a stream',
    calls: [
      { op: 'stream', on, timeout, maxBacklog: 1 },
      { op: 'events', on, signal: 'live', maxBacklog: 2, overflow: 'drop-oldest' },
      { op: 'next' },
      { op: 'return' },
      { op: 'broadcast', on },
      { op: 'broadcast', on, payload: 'error' },
      { op: 'abort' },
      { op: 'done', on },
      TIME,
    ],
    bounds: { ...NONE, waits: 2, queued: 2 },
    rules: ['iteration', 'stream-timeout', 'bounded-backlog', 'abort', 'done-drains'],
  },
  {
    name: 'retained events',
    calls: [
      { op: 'retain', on, count: 2, other: true },
      { op: 'listen', on, replay: true },
      { op: 'waitForNewData', on, replay: true },
      { op: 'latest', on },
      { op: 'broadcast', on },
      { op: 'dispose', on },
      { op: 'dispose', on, other: true },
      { op: 'done', on },
    ],
    bounds: { ...NONE, listeners: 1, waits: 1, queued: 2 },
    rules: ['retained', 'next-data', 'unheard'],
  },
  {
    name: 'a listener with a limit on its calls',
    calls: [
      { op: 'listen', on, concurrency: 2, maxBacklog: 1, onData: { end: 'pend' } },
      { op: 'broadcast', on },
      { op: 'pause', on },
      { op: 'resume', on },
      { op: 'dispose', on },
      { op: 'done', on },
      { op: 'finish' },
      { op: 'finish', nth: 1, fails: true },
    ],
    bounds: { ...NONE, listeners: 1, queued: 2, running: 4 },
    rules: ['concurrency', 'bounded-backlog', 'pause-buffers', 'done-never-deadlocks'],
  },
  {
    name: 'patterns',
    calls: [
      { op: 'listen', on: 'a.*', matching: {} },
      { op: 'listen', on: 'a.**', matching: {}, priority: 1 },
      { op: 'listen', on: 'a.b' },
      { op: 'broadcast', on: ['a', 'a.b'] },
      { op: 'broadcast', on },
      { op: 'broadcast', on: null },
      { op: 'dispose', on: 'a.*', matching: {} },
      { op: 'done', on: 'a.b' },
      { op: 'done', on: null },
    ],
    bounds: { ...NONE, listeners: 2, queued: 2 },
    rules: ['patterns', 'priority', 'exactly-once', 'done-is-local'],
  },
  {
    name: 'a request to all',
    calls: [
      { op: 'listen', on, other: true, onData: { end: 'pend' } },
      { op: 'listen', on, onData: { responds: {} } },
      { op: 'requestAll', on, timeout, onTimeout: 'returns' },
      { op: 'respond' },
      { op: 'respond', payload: 'error' },
      { op: 'dispose', on },
      { op: 'done', on },
      ...FINISH,
      TIME,
    ],
    bounds: { ...NONE, listeners: 2, waits: 1, queued: 2, running: 1 },
    rules: ['all-responses', 'asker-has-gone', 'timeouts-resolve', 'done-settles-waits'],
  },
];
