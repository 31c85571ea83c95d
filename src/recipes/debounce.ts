import type { Chart } from '../bus/api/bus.js';
import { checkNames, readDelay } from './arguments.js';
import { atMost, keyChartOf } from './key-states.js';

/**
 * The options of `debounce`.
 * @example { maxWait: 1000 }
 */
export interface DebounceOptions {
  /** While broadcasts keep coming, one is delivered at least every so many milliseconds. */
  maxWait?: number | undefined;
}

const deliverOrRest = (deliver: string, rest: string): object[] => [
  { guard: 'isHolding', target: deliver },
  { target: rest },
];

/** A state that delivers the one broadcast that is held, and then goes to `next`. */
const delivering = (next: string): object => ({
  tags: ['delivers'],
  // A held request can be given up before it is delivered, and the next broadcast must not pass in its place.
  on: { 'bus.broadcast': next, leave: [{ guard: 'isHolding' }, { target: 'quiet' }] },
});

/**
 * A policy that delivers the latest broadcast once `milliseconds` have passed without another, or at `done()`.
 * @example createBus({ policies: { search: [debounce(300, { maxWait: 1000 })] } });
 */
export function debounce(milliseconds: number, options: DebounceOptions = {}): Chart {
  const pause = readDelay('debounce(): the time', milliseconds);
  checkNames('debounce', options, ['maxWait']);
  const expect = ['last arrives', 'last arrives after done', 'recovers'];
  const quiet = { tags: ['holdsLatest'], on: { 'bus.broadcast': 'waiting' } };
  const releasing = delivering('quiet');
  if (options.maxWait === undefined) {
    const waiting = {
      tags: ['holdsLatest'],
      on: { 'bus.broadcast': { target: 'waiting', reenter: true } },
      after: { [pause]: deliverOrRest('releasing', 'quiet') },
    };
    return keyChartOf(
      { name: 'debounce', expect: [...atMost(1, pause), ...expect] },
      { quiet, waiting, releasing },
      ['delivers'],
    );
  }
  // Each broadcast starts the inner delay again, and leaves the outer one running.
  const waiting = {
    tags: ['holdsLatest'],
    after: { [readDelay('debounce(): maxWait', options.maxWait)]: deliverOrRest('overdue', 'quiet') },
    initial: 'pausing',
    states: {
      pausing: {
        on: { 'bus.broadcast': { target: 'pausing', reenter: true } },
        after: { [pause]: deliverOrRest('#key.releasing', '#key.quiet') },
      },
    },
  };
  // From `overdue` the next `maxWait` counts at once, and not from the next broadcast.
  return keyChartOf(
    { name: 'debounce', expect },
    { quiet, waiting, releasing, overdue: delivering('waiting') },
    ['delivers'],
  );
}
