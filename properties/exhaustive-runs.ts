import type { Call } from './programs/calls.js';

/** The calls of the exhaustive check: two keys, a list of both, and the null key. */
export const ALPHABET: readonly Call[] = [
  { op: 'listen', on: 'a', onData: { responds: {} } },
  { op: 'listen', on: ['a', 'b'], onData: { end: 'pend' } },
  { op: 'listen', on: null },
  { op: 'broadcast', on: 'b' },
  { op: 'broadcastAndWait', on: null },
  { op: 'request', on: 'a', timeout: 10 },
  { op: 'waitForNewData', on: 'b', timeout: 10 },
  { op: 'waitForResponse', on: null },
  { op: 'done', on: 'a' },
  { op: 'done', on: 'b' },
  { op: 'done', on: null },
  { op: 'dispose', on: 'a' },
  { op: 'pause', on: 'a' },
  { op: 'resume', on: 'a' },
  { op: 'finish', fails: true },
  { op: 'advance', milliseconds: 10 },
];

/** Every way to carry `start` on to this length. */
export function* sequences(
  alphabet: readonly Call[],
  length: number,
  start: readonly Call[] = [],
): Generator<readonly Call[]> {
  if (start.length >= length) yield start;
  else for (const call of alphabet) yield* sequences(alphabet, length, [...start, call]);
}
