import fc from 'fast-check';
import sinon from 'sinon';
import { describe, expect, it } from 'vitest';
import { createBus, QuickListenerNoListenerError } from '../../src/index.js';
import { bulkhead, circuitBreaker, debounce, rateLimit, retry, throttle } from '../../src/recipes/index.js';
import { isLongRun, replayable, seed } from '../effort.js';
import { BAD_INPUT, GATES, OUTAGE, REFUSED, REPLACED, RETRIES, TICK } from './peer-stages.js';
import { settle } from './recipe.js';

const RUNS = isLongRun ? 300 : 8;
const RUNS_OF_LISTS = isLongRun ? 2000 : 40;

/** For each call, the ticks since the one before, and what the listener does with each of its attempts. */
const attempt = fc.record({ takes: fc.nat(5), error: fc.constantFrom(undefined, OUTAGE, OUTAGE, BAD_INPUT) });
const timelines = fc.array(
  fc.record({
    after: fc.constantFrom(0, 0, 1, 1, 2, 4, 9),
    attempts: fc.array(attempt, { minLength: 4, maxLength: 4 }),
  }),
  { minLength: 1, maxLength: 16, size: 'max' },
);

/** Less than a tenth of a tick, and different for each number. */
const offset = (number) => 1 + ((number * number * 7919 + number * 104_729) % 9973);

/**
 * Plays a timeline on what `connect` puts in front of the listener, and gives what happened to each call and when.
 * `comparableUntil` is when a peer first parted ways, or two timers fell due at once, whose order nobody promises.
 */
async function play(timeline, random, connect) {
  const clock = sinon.useFakeTimers({
    toFake: ['Date', 'setTimeout', 'clearTimeout', 'setInterval', 'clearInterval'],
  });
  const realRandom = Math.random;
  Math.random = () => random;
  const log = [];
  const note = (number, what) => log.push({ time: clock.now, number, what });
  let comparableUntil = Infinity;
  const partWays = () => (comparableUntil = Math.min(comparableUntil, clock.now));
  const tried = timeline.map(() => 0);

  async function listener(number) {
    note(number, 'heard');
    const { takes, error } = timeline[number].attempts[tried[number]++];
    await new Promise((resolve) =>
      setTimeout(resolve, takes * TICK + offset(100 + 4 * number + tried[number])),
    );
    if (error) throw error;
  }

  try {
    const call = connect(listener, partWays);
    let time = 0;
    timeline.forEach(({ after }, number) => {
      const onFailure = (error) => {
        const isRefusal =
          error instanceof QuickListenerNoListenerError || error === REFUSED || error === REPLACED;
        note(number, isRefusal ? 'refused' : error.message);
      };
      setTimeout(
        () => call(number)?.then(() => note(number, 'answered'), onFailure),
        (time += after * TICK + offset(number)),
      );
    });
    while (clock.countTimers() > 0) {
      const before = clock.now;
      clock.next();
      if (clock.now === before) partWays();
      await settle();
    }
  } finally {
    Math.random = realRandom;
    clock.restore();
  }
  return { log, comparableUntil };
}

/** Each gives the bus's options for a list of charts. */
const inPolicies = (charts) => ({ policies: { key: charts } });
const inMachinesFor = (charts) => ({
  machinesFor: { key: Object.fromEntries(charts.map((chart) => [chart.id, chart])) },
});

/** Throws unless the bus does what the peers do. Gives how many events there were, and how many it could compare. */
async function compare(stages, timeline, place = inPolicies, method = 'request') {
  // The recipe takes a random part off a delay, and cockatiel keeps a random part.
  const theirs = await play(timeline, 0.75, (listener, partWays) =>
    stages.reduceRight((next, stage) => stage.peer(next, partWays), listener),
  );
  const ours = await play(timeline, 0.25, (listener) => {
    const clock = { setTimeout, clearTimeout, now: Date.now };
    const bus = createBus({ ...place(stages.map(({ chart }) => chart)), clock, onUnhandledError() {} });
    const handle = bus('key').listen(async (number, respond) => respond(await listener(number)));
    return method === 'request' ? handle.request : (number) => void handle.broadcast(number);
  });
  const isSeen = ({ what }) => method === 'request' || what === 'heard';
  // Listeners must be called in the same order. Within a moment, callers may be told in any.
  const comparable = ({ log }) =>
    log
      .filter((entry) => isSeen(entry) && entry.time < theirs.comparableUntil)
      .map((entry, index) => ({ entry, rank: entry.what === 'heard' ? index - log.length : entry.number }))
      .sort((a, b) => a.entry.time - b.entry.time || a.rank - b.rank)
      .map(({ entry }) => entry);
  const expected = comparable(theirs);
  expect(comparable(ours)).toEqual(expected);
  return [theirs.log.filter(isSeen).length, expected.length];
}

async function holds(lists, numRuns, place, method) {
  let [all, compared] = [0, 0];
  const property = fc.asyncProperty(lists, timelines, async (stages, timeline) => {
    const [events, comparable] = await compare(stages, timeline, place, method);
    all += events;
    compared += comparable;
  });
  await replayable('recipes/peers.test.ts', fc.assert(property, { seed, numRuns }));
  expect(compared / all).toBeGreaterThan(2 / 3);
}

const gate = fc.oneof(...GATES.values());
const anyRetry = fc.oneof(...RETRIES.values());

describe('recipes-are-charts', () => {
  describe.each([
    ['policies', inPolicies],
    ['machinesFor', inMachinesFor],
  ])('in %s', (_option, place) => {
    it.each([...GATES, ...RETRIES])('%s', (_name, stage) => holds(fc.tuple(stage), RUNS, place));

    it('retry and one other, as their peers do together', () =>
      holds(fc.tuple(anyRetry, gate), RUNS_OF_LISTS, place));
  });

  it.each([
    ['two', 'request', [gate, gate]],
    ['three', 'request', [fc.oneof(anyRetry, gate), gate, gate]],
    ['three', 'broadcast', [gate, gate, gate]],
  ])('a list of %s does with each %s what its peers do, one inside the other', (_length, method, stages) =>
    holds(fc.tuple(...stages), RUNS_OF_LISTS, inPolicies, method),
  );

  it.each([
    ['throttle with trailing', (span) => throttle(span)],
    ['debounce with maxWait', ([span]) => debounce(span)],
    ['rateLimit', ({ count, per }) => rateLimit({ count: count + 1, per })],
    ['bulkhead', (count) => bulkhead(count + 1)],
    [
      'circuitBreaker with isFailure',
      ([failures, cooldown]) => circuitBreaker({ failures, cooldown, probeTimeout: 1e9 }),
    ],
    ['retry with when', (options) => retry(options)],
    ['retry with maxDelay', ({ attempts, delay }) => retry({ attempts, delay })],
    ['retry with jitter', (options) => retry(options)],
  ])('tells %s from a recipe that is nearly it', async (name, nearly) => {
    const [, stages] = [...GATES, ...RETRIES].find(([title]) => title.startsWith(`${name},`));
    const property = fc.asyncProperty(stages, timelines, async (stage, timeline) => {
      await compare([{ ...stage, chart: nearly(stage.settings) }], timeline);
    });
    const { errorInstance } = await fc.check(property, { seed, numRuns: 1000, endOnFailure: true });
    expect(errorInstance?.name).toBe('AssertionError');
  });
});
