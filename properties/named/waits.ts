import assert from 'node:assert/strict';
import fc from 'fast-check';
import { runMicrotasks } from '../harness/microtasks.js';
import { WatchedSignal } from '../harness/watched-signal.js';
import { address, follow, forAll, type NamedProperties } from './scene.js';

const method = fc.constantFrom('waitForNewData', 'waitForNewEvent', 'waitForResponse');
const timeout = fc.oneof(fc.nat(100), fc.integer({ min: 2 ** 31 - 2, max: 2 ** 34 }));

const ENDINGS = {
  data: 'data',
  timeout: 'QuickListenerTimeoutError',
  abort: 'RangeError',
  dispose: 'QuickListenerClosedError',
  done: 'QuickListenerClosedError',
};
const endings = fc.shuffledSubarray(Object.keys(ENDINGS) as (keyof typeof ENDINGS)[], { minLength: 1 });

export const waitProperties: NamedProperties = {
  'responses-correlate': forAll(
    { on: address, questions: fc.uniqueArray(fc.nat()) },
    async ({ on, questions }, { bus, scheduler }) => {
      bus(on).listen(async (question, respond) =>
        respond(await scheduler.schedule(Promise.resolve(question))),
      );
      const requests = follow(Promise.all(questions.map((question) => bus(on).request(question))));
      const tied = questions.map((question) => bus(on).broadcast(question).waitForResponse());
      const waits = follow(Promise.all(tied).then((responses) => responses.map(({ data }) => data)));
      await runMicrotasks();
      await scheduler.waitIdle();
      assert.deepEqual([await requests(), await waits()], [questions, questions]);
    },
  ),

  'timeouts-resolve': forAll(
    { on: address, method, timeout, hasFallback: fc.boolean() },
    async ({ on, method, timeout, hasFallback }, { bus, clock }) => {
      const onTimeout = hasFallback ? () => 'fallback' : undefined;
      const wait = follow(bus(on)[method as 'waitForResponse']({ timeout, onTimeout }));
      if (timeout > 0) clock.advance(timeout - 1);
      assert.equal(await wait(), 'pending');
      clock.advance(Math.min(timeout, 1));
      assert.equal(await wait(), hasFallback ? 'fallback' : 'QuickListenerTimeoutError');
    },
  ),

  'settle-once': forAll({ on: address, endings }, async ({ on, endings }, { bus, clock, unhandled }) => {
    const watched = new WatchedSignal();
    const handle = bus(on);
    const wait = follow(handle.waitForNewData({ timeout: 10, signal: watched.signal }));
    const end = {
      data: () => handle.broadcast('data'),
      timeout: () => clock.advance(10),
      abort: () => watched.abort(new RangeError()),
      dispose: () => handle.dispose(),
      done: () => handle.done(),
    };
    for (const ending of endings) {
      void end[ending]();
      assert.equal(await wait(), ENDINGS[endings[0] as typeof ending]);
      assert.deepEqual(
        [bus.stats().waits, clock.timers.size, watched.listeners.size, unhandled],
        [0, 0, 0, []],
      );
    }
  }),
};
