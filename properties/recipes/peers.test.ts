import { circuitBreaker as peerBreaker, ConsecutiveBreaker, handleAll } from 'cockatiel';
import fc from 'fast-check';
import { debounceTime, Subject, throttleTime } from 'rxjs';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { circuitBreaker, debounce, throttle } from '../../src/recipes/index.js';
import { isLongRun, replayable, seed } from '../effort.js';
import { play } from './timeline.js';

const numRuns = isLongRun ? 1000 : 50;
const assertOf = (property) => replayable('recipes/peers.test.ts', fc.assert(property, { seed, numRuns }));

const time = fc.integer({ min: 1, max: 8 });
const INSTANT = { takes: 0, fails: false, isIgnored: false };

// The peers read the platform's clock. The bus has its own.
beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'] }));
afterEach(() => void vi.useRealTimers());

describe('recipes-are-charts', () => {
  it.each([
    ['throttle', 'throttleTime', throttle, throttleTime],
    ['debounce', 'debounceTime', debounce, debounceTime],
  ])("%s delivers what RxJS's %s does, at the same times", async (_name, _peer, recipe, operator) => {
    const burst = fc.array(fc.constant(INSTANT), { minLength: 1, maxLength: 3 });
    const timeline = fc.array(fc.oneof(burst, time), { maxLength: 30, size: 'max' });
    const property = fc.asyncProperty(time, timeline, async (milliseconds, steps) => {
      vi.setSystemTime(0);
      const [source, expected] = [new Subject(), []];
      source.pipe(operator(milliseconds)).subscribe((number) => expected.push([number, Date.now()]));
      let count = 0;
      for (const step of steps) {
        if (typeof step === 'number') vi.advanceTimersByTime(step);
        else step.forEach(() => source.next(count++));
      }
      source.complete();
      expect((await play(recipe(milliseconds), ['join', ...steps, 'done'])).heard).toEqual(expected);
    });
    await assertOf(property);
  });

  // Calls do not overlap, since cockatiel queues those made during a probe, where the recipe refuses them.
  it("circuitBreaker lets through the calls that cockatiel's does", async () => {
    const call = fc.record({ takes: fc.nat(3), fails: fc.nat(2).map(Boolean), pause: fc.nat(4) });
    const settings = fc.record({ failures: fc.integer({ min: 1, max: 4 }), cooldown: time });
    const calls = fc.array(call, { maxLength: 30, size: 'max' });
    let refusals = 0;
    const property = fc.asyncProperty(settings, calls, async ({ failures, cooldown }, script) => {
      vi.setSystemTime(0);
      const peer = peerBreaker(handleAll, {
        halfOpenAfter: cooldown,
        breaker: new ConsecutiveBreaker(failures),
      });
      const expected = [];
      for (const [number, { takes, fails, pause }] of script.entries()) {
        const start = Date.now();
        const service = () => {
          expected.push([number, start]);
          vi.setSystemTime(start + takes);
          if (fails) throw new Error('The service failed.');
        };
        await peer.execute(service).catch(() => {});
        vi.setSystemTime(start + takes + pause);
      }
      refusals += script.length - expected.length;
      const steps = script.flatMap((each) => [[{ ...INSTANT, ...each }], each.takes + each.pause]);
      expect((await play(circuitBreaker({ failures, cooldown }), ['join', ...steps])).heard).toEqual(
        expected,
      );
    });
    await assertOf(property);
    expect(refusals).toBeGreaterThan(numRuns);
  });
});
