// A leak is something that grows with use. So a program is played for a few rounds and then for more, with one thing
// kept from the middle round, and the objects that are alive afterwards are counted. Counting sees a chain of the
// bus's own small objects, which weak references to the user's values cannot.
import { setImmediate } from 'node:timers/promises';
import v8 from 'node:v8';
import fc, { type Arbitrary } from 'fast-check';
import type { BusFactory } from '../harness/driver.js';
import { runMicrotasks } from '../harness/microtasks.js';
import { SimulatedClock } from '../harness/simulated-clock.js';
import { pick, type Call } from '../programs/calls.js';
import { anyCall } from '../programs/generators.js';
import { printCalls } from '../programs/print-calls.js';
import { KEEPABLE, Round, type Keepable } from './round.js';

export interface Usage {
  calls: readonly Call[];
  /** With `nothing`, each round has a bus of its own, which is dropped as it is. */
  keeps: Keepable | 'nothing';
  nth: number;
}

const FEW_ROUNDS = 4;
/** The further rounds are shared among the usages that are counted together. */
const ROUNDS_IN_ALL = 2_400;
const MOST_ROUNDS = 1_200;
/** The engine's compilers hold on to a varying number of objects. A leak of one a round must add up to more. */
const NOISE = 300;
const LONGER_THAN_ANY_DELAY = 1_000_000;

const ignore = (): void => {};

/** Calls that leave something under way, so that one round's work overlaps the next one's. */
const lastingWork = fc
  .subarray<Call>(
    [
      { op: 'request', on: 'a' },
      { op: 'broadcastAndWait', on: 'a', signal: 'live' },
      { op: 'waitForNewEvent', on: 'b', timeout: 20 },
    ],
    { minLength: 2 },
  )
  .map((calls): Call[] => [{ op: 'listen', on: 'a', onData: { end: 'pend' } }, ...calls]);

export const anyUsage: Arbitrary<Usage> = fc.record({
  calls: fc.tuple(lastingWork, fc.array(anyCall(), { maxLength: 6 })).map((parts) => parts.flat()),
  // A `respond` leads to the most of the bus's own objects.
  keeps: fc.constantFrom('nothing', 'respond', 'respond', ...KEEPABLE),
  nth: fc.nat(5),
});

/** Plays the rounds, each wound up only once the next has begun. Gives what the user still holds. */
async function play(createBus: BusFactory, { calls, keeps, nth }: Usage, rounds: number): Promise<unknown> {
  const start = (): [ReturnType<BusFactory>, SimulatedClock] => {
    const clock = new SimulatedClock();
    return [createBus({ clock, onUnheard: ignore, onUnhandledError: ignore }), clock];
  };
  if (keeps === 'nothing') {
    for (let round = 0; round < rounds; round++) await new Round(...start()).play(calls);
    return undefined;
  }
  const [bus, clock] = start();
  const played: Round[] = [];
  for (let round = 0; round <= rounds; round++) {
    if (round < rounds) played.push(new Round(bus, clock));
    await played[round]?.play(calls);
    await played[round - 1]?.windUp();
  }
  clock.advance(LONGER_THAN_ANY_DELAY);
  await runMicrotasks();
  for (const round of played) await round.windUp();
  const things = played[Math.floor(rounds / 2)]?.things.filter(([kind]) => kind === keeps) ?? [];
  // An error's stack keeps the round that made it, which must not keep the other things in turn.
  for (const round of played.splice(0)) round.things.length = 0;
  return [bus, pick(things, nth)];
}

/** Node has had `queryObjects` since 20.13. It collects the garbage first. */
const heap = v8 as unknown as { queryObjects(type: object, options: object): number };

async function countObjects(): Promise<number> {
  // The platform holds rejected promises and the targets of weak references until the current task ends.
  await setImmediate();
  return heap.queryObjects(Object, { format: 'count' });
}

/** Whether more rounds leave more objects alive, among all of these usages. */
async function grow(createBus: BusFactory, usages: readonly Usage[]): Promise<boolean> {
  const more = Math.min(Math.ceil(ROUNDS_IN_ALL / usages.length), MOST_ROUNDS);
  const kept: unknown[] = [];
  const counts: number[] = [];
  // The first playing fills caches.
  for (const rounds of [FEW_ROUNDS, FEW_ROUNDS, FEW_ROUNDS + more]) {
    for (const usage of usages) kept.push(await play(createBus, usage, rounds));
    counts.push(await countObjects());
  }
  const [before, afterFew, afterMore] = counts as [number, number, number];
  // Reading `kept` last keeps it alive through the counts.
  return afterMore - afterFew - (afterFew - before) > NOISE && kept.length > 0;
}

/** Describes a usage whose memory grows with its rounds, if any does. Counting is slow, so it bisects. */
export async function findLeak(createBus: BusFactory, usages: readonly Usage[]): Promise<string | undefined> {
  if (!(await grow(createBus, usages))) return undefined;
  if (usages.length > 1) {
    const half = Math.ceil(usages.length / 2);
    return (await findLeak(createBus, usages.slice(0, half))) ?? findLeak(createBus, usages.slice(half));
  }
  const [{ keeps, calls }] = usages as [Usage];
  const when = keeps === 'nothing' ? 'on a new bus that is dropped' : `while one ${keeps} is kept`;
  return [`Memory grows each time that this is played ${when}:`, ...printCalls(calls)].join('\n  ');
}
