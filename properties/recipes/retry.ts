import assert from 'node:assert';
import fc from 'fast-check';
import type { Chart } from '../../src/bus/api/bus.js';
import { createBus, QuickListenerData } from '../../src/index.js';
import * as recipes from '../../src/recipes/index.js';
import { SimulatedClock } from '../harness/simulated-clock.js';
import { settle, trialsOf, type Recipe } from './recipe.js';

type Settings = recipes.RetryOptions;

/** What the listener does with one attempt, after `takes` ms. */
interface Attempt {
  readonly does: 'ignore' | 'throw' | 'refuse' | 'refuse and throw' | 'refuse twice' | 'answer' | 'nothing';
  readonly takes: number;
}

interface Script {
  readonly attempts: readonly Attempt[];
  /** How the caller gives up, if the request is still pending by then. */
  readonly end: { readonly by: 'timeout' | 'abort' | 'close'; readonly at: number };
}

interface Seen {
  sentAt: number[];
  outcome: [time: number, result: string] | undefined;
}

const MOST_ATTEMPTS = 4;
const GIVING_UP = {
  timeout: 'QuickListenerTimeoutError',
  abort: 'AbortError',
  close: 'QuickListenerClosedError',
};

const scripts: fc.Arbitrary<Script> = fc.record({
  attempts: fc.array(
    fc.record({
      does: fc.constantFrom(
        'ignore',
        'throw',
        'refuse',
        'refuse and throw',
        'refuse twice',
        'answer',
        'nothing',
      ),
      takes: fc.nat(3),
    }),
    { minLength: MOST_ATTEMPTS, maxLength: MOST_ATTEMPTS },
  ),
  end: fc.record({ by: fc.constantFrom('timeout', 'abort', 'close'), at: fc.integer({ min: 1, max: 30 }) }),
});

function predict({ attempts: most, delay }: Settings, { attempts, end }: Script): Seen {
  const sentAt: number[] = [];
  let now = 0;
  for (const [index, { does, takes }] of attempts.entries()) {
    sentAt.push(now);
    now += does === 'ignore' ? 0 : takes;
    if (does === 'nothing' || now >= end.at) break;
    if (does === 'answer') return { sentAt, outcome: [now, `answer ${index}`] };
    const failure = does === 'ignore' ? 'QuickListenerNoListenerError' : `failure ${index}`;
    if (index + 1 === most) return { sentAt, outcome: [now, failure] };
    now += delay * 2 ** index;
    if (now >= end.at) break;
  }
  return { sentAt, outcome: [end.at, GIVING_UP[end.by]] };
}

async function play(chart: Chart, { attempts, end }: Script): Promise<Seen> {
  const seen: Seen = { sentAt: [], outcome: undefined };
  const clock = new SimulatedClock();
  const bus = createBus({ clock, machines: { response: chart }, onUnhandledError() {} });
  const sleep = (time: number): Promise<void> | undefined =>
    time === 0 ? undefined : new Promise((resolve) => clock.setTimeout(resolve, time));
  bus('key').listen(
    async (_data, respond) => {
      const index = seen.sentAt.length - 1;
      const { does, takes } = attempts[index] as Attempt;
      const failure = Object.assign(new Error(), { name: `failure ${index}` });
      await sleep(takes);
      if (does === 'answer') respond(`answer ${index}`);
      if (does.startsWith('refuse')) respond(QuickListenerData.error(failure));
      if (does.endsWith('throw')) throw failure;
      if (does !== 'refuse twice') return;
      // This falls in the delay, or in a later attempt.
      await sleep(takes);
      respond(QuickListenerData.error(failure));
    },
    { where: () => attempts[seen.sentAt.push(clock.now()) - 1]?.does !== 'ignore' },
  );

  const [asker, controller] = [bus('key'), new AbortController()];
  const giveUp = { timeout() {}, abort: () => controller.abort(), close: () => asker.dispose() };
  clock.setTimeout(giveUp[end.by], end.at);
  asker
    .request('data', { signal: controller.signal, timeout: end.by === 'timeout' ? end.at : Infinity })
    .then(
      (answer) => (seen.outcome = [clock.now(), answer as string]),
      (error: Error) => (seen.outcome = [clock.now(), error?.name]),
    );
  await settle();
  // To the very end, since nothing may be sent once the request has settled.
  while (clock.timers.size > 0 && clock.now() < 100) {
    clock.advance(1);
    await settle();
  }
  return seen;
}

export const retry: Recipe<Settings> = {
  kind: 'response',
  make: recipes.retry,
  settings: fc.record({
    attempts: fc.integer({ min: 1, max: MOST_ATTEMPTS }),
    delay: fc.integer({ min: 1, max: 3 }),
  }),
  sample: { attempts: 3, delay: 2 },
  trials: trialsOf(scripts, async (chart, settings: Settings, script) =>
    assert.deepStrictEqual(await play(chart, script), predict(settings, script)),
  ),
};
