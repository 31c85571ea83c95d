// Some faults need four or five particular calls in a row, which single random calls almost never make. A phrase is
// such a run of calls on one key. It is mixed into a random sequence, so it meets whatever else is going on.
import fc, { type Arbitrary } from 'fast-check';
import type { Call } from './calls.js';

const sameTick = true;

type Phrase = (on: string, pause: Call) => Call[];

const PHRASES: Record<string, Phrase> = {
  'a key is retained again while its done event is queued': (on) => [
    { op: 'retain', on },
    { op: 'done', on, sameTick },
    { op: 'retain', on },
    { op: 'broadcast', on },
    { op: 'latest', on },
  ],
  'an attempt fails, and answers after the next has begun': (on, pause) => [
    { op: 'listen', on, other: true, onData: { end: 'pend' } },
    { op: 'request', on },
    { op: 'respond', payload: 'error' },
    pause,
    { op: 'respond', nth: 1 },
  ],
  'callers give up while a listener is busy': (on, pause) => [
    { op: 'listen', on, concurrency: 1, onData: { end: 'pend' } },
    { op: 'request', on },
    { op: 'request', on, signal: 'live' },
    { op: 'requestAll', on, timeout: 10 },
    { op: 'request', on },
    { op: 'abort' },
    pause,
  ],
  'a burst is followed by a pause and another': (on, pause) => [
    { op: 'broadcast', on, sameTick },
    { op: 'request', on, sameTick },
    { op: 'broadcastAndWait', on },
    pause,
    { op: 'broadcast', on, payload: 'same', sameTick },
    { op: 'broadcast', on, payload: 'same' },
    pause,
  ],
};

export const anyPhrase = (delays: readonly number[] = []): Arbitrary<Call[]> =>
  fc
    .tuple(
      fc.constantFrom(...Object.values(PHRASES)),
      fc.constantFrom('a', 'b'),
      fc.constantFrom(10, ...delays),
    )
    .map(([phrase, on, milliseconds]) => phrase(on, { op: 'advance', milliseconds }));
