import type { Call } from './calls.js';

/** The fields without which a call is not a call. */
const ESSENTIAL = new Set(['op', 'on', 'key', 'event', 'milliseconds']);

/** Each value that lacks one item or field of this one, at any depth. */
function* simpler(value: unknown): Generator {
  if (Array.isArray(value)) {
    for (const index of value.keys()) yield value.toSpliced(index, 1);
    for (const [index, item] of value.entries())
      for (const less of simpler(item)) yield value.with(index, less);
  } else if (typeof value === 'object' && value !== null) {
    for (const [name, field] of Object.entries(value)) {
      const { [name]: _, ...rest } = value as Record<string, unknown>;
      if (!ESSENTIAL.has(name)) yield rest;
      if (name === 'on' && field !== 'a') yield { ...value, on: 'a' };
      if (name !== 'event' && name !== 'events')
        for (const less of simpler(field)) yield { ...value, [name]: less };
    }
  }
}

/** Each sequence in which a listener has given way to the calls that one of its callbacks makes. */
function* unnested(calls: readonly Call[]): Generator<Call[]> {
  for (const [index, call] of calls.entries()) {
    for (const reaction of call.op === 'listen' ? [call.onData, call.onError, call.onDone] : []) {
      if (reaction?.calls) yield calls.toSpliced(index, 1, ...reaction.calls);
    }
  }
}

/** Cuts a failing sequence down until it passes without any one of its calls or options. */
export async function shrink(
  failing: readonly Call[],
  fails: (calls: readonly Call[]) => Promise<boolean>,
): Promise<readonly Call[]> {
  let calls = failing;
  // Most of a long sequence has nothing to do with its failure, so whole runs of calls go first.
  for (let length = calls.length >> 1; length > 1; length >>= 1) {
    for (let start = calls.length - length; start >= 0; start -= length)
      if (await fails(calls.toSpliced(start, length))) calls = calls.toSpliced(start, length);
  }
  for (let previous; previous !== calls;) {
    previous = calls;
    for (let index = calls.length - 1; index >= 0; index--) {
      if (await fails(calls.toSpliced(index, 1))) calls = calls.toSpliced(index, 1);
    }
    for (const candidate of [...unnested(calls), ...(simpler(calls) as Generator<Call[]>)]) {
      if (!(await fails(candidate))) continue;
      calls = candidate;
      break;
    }
  }
  return calls;
}
