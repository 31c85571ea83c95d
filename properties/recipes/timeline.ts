import fc from 'fast-check';
import type { Chart } from '../../src/bus/api/bus.js';
import { createBus } from '../../src/index.js';
import { SimulatedClock } from '../harness/simulated-clock.js';
import { settle } from './recipe.js';

/** A broadcast, and what the key's one listener does with it. */
export interface Call {
  /** The milliseconds that the callback takes. With 0 it is synchronous. */
  readonly takes: number;
  readonly fails: boolean;
  /** The listener's `where` passes it over. */
  readonly isIgnored: boolean;
}

/** A burst of broadcasts, some milliseconds, or something done to the key. */
export type Step = readonly Call[] | number | 'join' | 'leave' | 'evict' | 'done' | 'ready';

/** All that a user can see of a timeline. A broadcast's number is its place among the timeline's. */
export interface Seen {
  readonly heard: [number: number, time: number][];
  /** The time at which each broadcast that nobody took was reported, by its number. */
  readonly unheard: Record<number, number>;
  /** The times at which the listener was closed. */
  readonly closed: number[];
  /** Whether the key exists, after each step. */
  readonly exists: boolean[];
}

export const nothingSeen = (): Seen => ({ heard: [], unheard: {}, closed: [], exists: [] });

const rarely = fc.integer({ min: 0, max: 7 }).map((number) => number === 7);
const call = fc.record({ takes: fc.constantFrom(0, 0, 1, 2, 5, 12), fails: fc.boolean(), isIgnored: rarely });

/** Timelines that begin with a listener. `own` are the chart's own events. */
export function timelines(...own: 'ready'[]): fc.Arbitrary<Step[]> {
  const step = fc.oneof(
    { weight: 8, arbitrary: fc.array(call, { minLength: 1, maxLength: 3 }) },
    { weight: 6, arbitrary: fc.integer({ min: 1, max: 6 }).map((time) => [time]) },
    { weight: 2, arbitrary: fc.constantFrom<Step[]>(['join'], ['leave'], ['leave', 'join'], own) },
    {
      weight: 1,
      arbitrary: fc.constantFrom<Step[]>(['evict'], ['leave', 'evict', 'join'], ['done', 'join']),
    },
  );
  return fc
    .array(step, { maxLength: 30, size: 'max' })
    .map((parts) =>
      parts.flatMap((part): Step[] => (typeof part[0] === 'object' ? [part as Call[]] : (part as Step[]))),
    )
    .map((steps) => ['join', ...steps, 'done']);
}

/** Plays a timeline on one key of a real bus. Within a millisecond, the chart's timers come before callbacks end. */
export async function play(chart: Chart, steps: readonly Step[]): Promise<Seen> {
  const seen = nothingSeen();
  const [clock, callbacks] = [new SimulatedClock(), new SimulatedClock()];
  const calls: Call[] = [];
  const failure = new Error('The listener failed.');
  const crashes: unknown[] = [];
  const bus = createBus<{ key: number }>({
    clock,
    machines: { key: chart },
    onUnhandledError: (error) => error === failure || crashes.push(error),
    onUnheard: ({ data }) => void (seen.unheard[data as number] = clock.now()),
  });
  let listener: { dispose(): unknown } | undefined;

  function hear(number: number): Promise<void> | undefined {
    const { takes, fails } = calls[number] as Call;
    seen.heard.push([number, clock.now()]);
    if (takes === 0 && fails) throw failure;
    if (takes === 0) return undefined;
    return new Promise((resolve, reject) =>
      callbacks.setTimeout(fails ? () => reject(failure) : resolve, takes),
    );
  }

  const act = {
    join: () =>
      (listener ??= bus('key').listen(hear, {
        where: (number) => !calls[number]?.isIgnored,
        onDone() {
          listener = undefined;
          seen.closed.push(clock.now());
        },
      })),
    leave() {
      listener?.dispose();
      listener = undefined;
    },
    evict() {
      bus.configure({ maxIdleKeys: 0 });
      bus.configure({ maxIdleKeys: 1 });
    },
    done: () => void bus('key').done(),
    ready: () => bus.send('key', 'ready'),
  };

  for (const step of steps) {
    if (typeof step === 'string') act[step]();
    else if (typeof step === 'object') for (const each of step) bus('key').broadcast(calls.push(each) - 1);
    else {
      for (let left = step; left > 0; left--) {
        clock.advance(1);
        await settle();
        callbacks.advance(1);
        await settle();
      }
    }
    await settle();
    seen.exists.push(bus.keys().length > 0);
  }
  if (crashes.length > 0) throw crashes[0];
  return seen;
}
