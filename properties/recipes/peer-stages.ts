// Each recipe beside the same thing made of cockatiel, lodash or RxJS. Where they differ by design, a comment says how.
import * as cockatiel from 'cockatiel';
import fc from 'fast-check';
import { createRequire } from 'node:module';
import * as rx from 'rxjs';
import type { Chart } from '../../src/bus/api/bus.js';
import * as recipes from '../../src/recipes/index.js';

type Limiter = <Item>(deliver: (item: Item) => void, wait: number, options: object) => (item: Item) => void;
const lodashDebounce = createRequire(import.meta.url)('lodash/debounce') as Limiter;

/** Makes the call with this number. */
export type Caller = (number: number) => Promise<unknown>;

export interface Stage {
  readonly chart: Chart;
  /** Puts the peer in front of `next`. It calls `partWays` where the recipe is meant to do something else. */
  peer(next: Caller, partWays: () => void): Caller;
}

export const [REFUSED, REPLACED] = [new Error('refused'), new Error('replaced')];
/** The listener's two failures. `isFailure` and `when` pick the first. */
export const [OUTAGE, BAD_INPUT] = [new Error('outage'), new Error('bad input')];
const isOutage = (error: unknown): boolean => error === OUTAGE;

/** A time of so many ticks, plus a part that is its own, so that two things seldom fall due at once. */
export const TICK = 100_000;
const time = (part: number): fc.Arbitrary<number> =>
  fc.integer({ min: 1, max: 6 }).map((ticks) => ticks * TICK + part);
const count = fc.integer({ min: 1, max: 3 });

interface Pending {
  readonly number: number;
  readonly resolve: (result: unknown) => void;
  readonly reject: (error: Error) => void;
}

/** Gives callers to an operator that passes on the latest of what it is given, or with `keeps` off, the first. */
function latestOf(
  operator: (deliver: (pending: Pending) => void) => (pending: Pending) => void,
  next: Caller,
  keeps = true,
): Caller {
  let held: Pending | undefined;
  const offer = operator((pending) => {
    held = undefined;
    pending.resolve(next(pending.number));
  });
  return (number) =>
    new Promise((resolve, reject) => {
      held?.reject(REPLACED);
      offer((held = { number, resolve, reject }));
      if (!keeps) held?.reject(REFUSED);
    });
}

const piped =
  (operator: rx.MonoTypeOperatorFunction<Pending>) =>
  (deliver: (pending: Pending) => void): ((pending: Pending) => void) => {
    const source = new rx.Subject<Pending>();
    source.pipe(operator).subscribe(deliver);
    return (pending) => source.next(pending);
  };

/** The peers cannot tell a retry from a new call, and would let it replace a newer one. */
function unlessStale(next: Caller, onStale: Caller = () => Promise.reject(REPLACED)): Caller {
  let newest = 0;
  return (number) => (number < newest ? onStale(number) : next((newest = number)));
}

const described = <Settings>(
  name: string,
  settings: fc.Arbitrary<Settings>,
  make: (settings: Settings) => Stage,
): [string, fc.Arbitrary<Stage>] => [
  name,
  settings.map((each) => ({
    ...make(each),
    settings: each,
    [fc.toStringMethod]: () => `${name} ${fc.stringify(each)}`,
  })),
];

function breakerStage(failures: number, cooldown: number, isFailure?: (error: unknown) => boolean): Stage {
  const isListeners = (error: unknown): boolean => error === OUTAGE || error === BAD_INPUT;
  return {
    chart: recipes.circuitBreaker({ failures, cooldown, probeTimeout: 1000 * TICK, isFailure }),
    peer(next, partWays) {
      const counter = new cockatiel.ConsecutiveBreaker(failures);
      const breaker = cockatiel.circuitBreaker(cockatiel.handleWhen(isFailure ?? isListeners), {
        halfOpenAfter: cooldown,
        breaker: counter,
      });
      // When an error that does not count closes it, cockatiel keeps its old count. The recipe starts from 0.
      breaker.onReset(() => counter.success());
      let probes = 0;
      breaker.onHalfOpen(() => probes++);
      const isProbing = (): boolean => breaker.state === cockatiel.CircuitState.HalfOpen;
      async function watched(number: number): Promise<unknown> {
        const probesBefore = probes;
        try {
          return await next(number);
        } catch (error) {
          // cockatiel closes when something further on refuses its probe. The recipe probes again.
          if (isProbing() && !isListeners(error)) partWays();
          throw error;
        } finally {
          // cockatiel still counts a call from before it opened.
          if (probes > probesBefore) partWays();
        }
      }
      // cockatiel queues the calls that are made during a probe, and the recipe refuses them.
      return (number) =>
        isProbing()
          ? Promise.reject(REFUSED)
          : breaker
              .execute(() => watched(number))
              .catch((error: unknown) =>
                Promise.reject(cockatiel.isBrokenCircuitError(error) ? REFUSED : error),
              );
    },
  };
}

const breakerSettings = fc.tuple(count, time(1009));

/** The policies that may stand anywhere in a list. */
export const GATES = new Map([
  described('throttle, as throttleTime', time(211), (span) => ({
    chart: recipes.throttle(span),
    peer: (next) => latestOf(piped(rx.throttleTime(span)), next, false),
  })),
  described('throttle with trailing, as throttleTime', time(307), (span) => ({
    chart: recipes.throttle(span, { trailing: true }),
    peer(next, partWays) {
      const throttled = latestOf(piped(rx.throttleTime(span, undefined, { trailing: true })), next);
      return unlessStale(throttled, (number) => (partWays(), throttled(number)));
    },
  })),
  described('debounce, as debounceTime', time(401), (span) => ({
    chart: recipes.debounce(span),
    peer: (next) => unlessStale(latestOf(piped(rx.debounceTime(span)), next)),
  })),
  described("debounce, as lodash's", time(503), (span) => ({
    chart: recipes.debounce(span),
    peer: (next) => unlessStale(latestOf((deliver) => lodashDebounce(deliver, span, {}), next)),
  })),
  // With a `maxWait` below twice the pause, lodash can overrun it.
  described("debounce with maxWait, as lodash's", fc.tuple(time(601), time(53)), ([span, more]) => {
    const maxWait = 2 * span + more;
    return {
      chart: recipes.debounce(span, { maxWait }),
      peer(next, partWays) {
        let [calledAt, forcedAt] = [-Infinity, -Infinity];
        const debounced = latestOf(
          (deliver) => lodashDebounce(deliver, span, { maxWait }),
          (number) => {
            if (Date.now() < calledAt + span) forcedAt = Date.now();
            return next(number);
          },
        );
        return unlessStale((number) => {
          // After `maxWait` has forced a delivery, the recipe times the pause from that, and lodash from the last call.
          if (Date.now() >= calledAt + span && Date.now() < forcedAt + span) partWays();
          calledAt = Date.now();
          return debounced(number);
        });
      },
    };
  }),
  described('rateLimit, as mergeMap over timers', fc.record({ count, per: time(701) }), (options) => ({
    chart: recipes.rateLimit(options),
    peer(next) {
      const holdPlace = (pending: Pending): rx.Observable<Pending> =>
        rx.timer(options.per).pipe(rx.ignoreElements(), rx.startWith(pending));
      const offer = piped(rx.mergeMap(holdPlace, options.count))(({ number, resolve }) =>
        resolve(next(number)),
      );
      return (number) => new Promise((resolve, reject) => offer({ number, resolve, reject }));
    },
  })),
  described("bulkhead, as cockatiel's", count, (most) => ({
    chart: recipes.bulkhead(most),
    peer(next) {
      const bulkhead = cockatiel.bulkhead(most, Infinity);
      return (number) => bulkhead.execute(() => next(number));
    },
  })),
  described("circuitBreaker, as cockatiel's", breakerSettings, (settings) => breakerStage(...settings)),
  described('circuitBreaker with isFailure, as handleWhen', breakerSettings, (settings) =>
    breakerStage(...settings, isOutage),
  ),
]);

function retryStage(options: recipes.RetryOptions, generator = cockatiel.noJitterGenerator): Stage {
  const { attempts, delay, maxDelay = Infinity, when = () => true } = options;
  return {
    chart: recipes.retry(options),
    peer(next) {
      const retry = cockatiel.retry(
        cockatiel.handleWhen((error) => error !== REPLACED && when(error)),
        {
          // cockatiel does not count the first attempt.
          maxAttempts: attempts - 1,
          backoff: new cockatiel.ExponentialBackoff({ initialDelay: delay, maxDelay, generator }),
        },
      );
      return (number) => retry.execute(() => next(number));
    },
  };
}

// Multiples of 8, which jitter leaves whole.
const retrySettings = { attempts: fc.integer({ min: 1, max: 4 }), delay: time(808) };

export const RETRIES = new Map([
  described("retry, as cockatiel's", fc.record(retrySettings), retryStage),
  described('retry with when, as handleWhen', fc.record(retrySettings), (options) =>
    retryStage({ ...options, when: isOutage }),
  ),
  described(
    "retry with maxDelay, as cockatiel's",
    fc.record({ ...retrySettings, maxDelay: time(904) }),
    retryStage,
  ),
  described(
    'retry with jitter, as fullJitterGenerator',
    fc.record({ ...retrySettings, maxDelay: time(904) }),
    (options) => retryStage({ ...options, jitter: true }, cockatiel.fullJitterGenerator),
  ),
  described('retry with a jitter of 0.5, as halfJitterGenerator', fc.record(retrySettings), (options) =>
    retryStage({ ...options, jitter: 0.5 }, cockatiel.halfJitterGenerator),
  ),
]);
