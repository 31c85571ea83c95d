import fc from 'fast-check';
import { createBus, type BusOptions } from '../../src/index.js';
import { Driver } from '../harness/driver.js';
import { runMicrotasks } from '../harness/microtasks.js';
import type { Call } from '../programs/calls.js';

const on = 'a';

/** Random programs on one key, each of a few kinds of call, so that some go deep into a chart. */
export function programsFor(events: readonly string[], delays: readonly number[], count: number): Call[][] {
  const listeners: Call[] = [
    { op: 'listen', on, other: true },
    { op: 'listen', on, onData: { responds: {} } },
    { op: 'listen', on, onData: { responds: { payload: 'error' } } },
    { op: 'listen', on, other: true, onData: { end: 'throw' } },
    { op: 'listen', on, other: true, onData: { end: 'pend' } },
  ];
  const sends: Call[] = [
    { op: 'broadcast', on },
    { op: 'request', on, signal: 'live' },
    ...[10, 1_000].map((timeout): Call => ({ op: 'request', on, timeout })),
    { op: 'broadcastAndWait', on, timeout: 10 },
  ];
  const others: Call[] = [
    ...listeners,
    ...sends,
    { op: 'broadcast', on, payload: 'error' },
    { op: 'waitForNewData', on, timeout: 10, onTimeout: 'returns' },
    { op: 'waitForNewData', on, where: 'throws' },
    { op: 'waitForNewEvent', on, signal: 'live' },
    { op: 'waitForResponse', on, timeout: 10, onTimeout: 'returns' },
    { op: 'respond' },
    { op: 'respond', payload: 'error' },
    { op: 'abort' },
    { op: 'dispose', on },
    { op: 'dispose', on, other: true },
    { op: 'done', on },
    { op: 'configure', maxIdleKeys: 0 },
    { op: 'configure', maxIdleKeys: 1 },
  ];
  const goOn: Call[] = [
    { op: 'finish' },
    { op: 'finish', fails: true },
    ...[1, 10, ...delays].map((milliseconds): Call => ({ op: 'advance', milliseconds })),
    ...events.map((type): Call => ({ op: 'send', key: on, event: { type } })),
  ];
  const among = (calls: Call[]): fc.Arbitrary<Call> => fc.constantFrom(...calls);
  const someOf = (calls: Call[], maxLength: number): fc.Arbitrary<Call[]> =>
    fc.shuffledSubarray(calls, { minLength: 1, maxLength });
  const program = fc
    .tuple(someOf(listeners, 1), someOf(sends, 2), someOf(goOn, 4), someOf(others, 8))
    .chain(([first, sent, going, rest]) => {
      const call = fc.oneof(among(sent), among(going), among(rest));
      const timed = fc
        .tuple(call, fc.nat(4))
        .map(([each, lot]): Call => (lot ? each : { ...each, sameTick: true }));
      return fc.tuple(fc.subarray(first), fc.array(timed, { minLength: 25, maxLength: 25 }));
    });
  // Chance seldom ends a key in a deep state, so each program does.
  const endings: Call[][] = [
    [
      { op: 'dispose', on },
      { op: 'dispose', on, other: true },
      { op: 'configure', maxIdleKeys: 0 },
    ],
    [{ op: 'done', on }],
  ];
  return fc
    .sample(fc.noBias(program), { seed: 1, numRuns: count })
    .map((parts, index) => [...parts.flat(), ...(endings[index % endings.length] as Call[])]);
}

/** All that a program sees of a real bus with these charts, but for the names of their states. No model takes part. */
export async function behaviourOf(machines: BusOptions['machines'], calls: readonly Call[]): Promise<string> {
  const seen: string[] = [];
  try {
    const driver = new Driver((options) => {
      const bus = createBus({ ...options, machines });
      return new Proxy(bus, {
        get: (_bus, name) => (name === 'state' ? () => 'there' : Reflect.get(bus, name)),
      }) as never;
    });
    const { ordered, unordered } = driver.trace;
    for (const call of calls) {
      void driver.perform(call);
      seen.push(driver.stats());
      if (call.sameTick) continue;
      await runMicrotasks(() => ordered.length + unordered.length);
      seen.push(...ordered.splice(0), ...unordered.splice(0).sort(), driver.stats());
    }
  } catch (error) {
    seen.push(String(error));
  }
  return seen.join('\n');
}
