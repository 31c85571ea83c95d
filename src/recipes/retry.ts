import { createMachine } from 'xstate';
import { isFailedAttempt, responseChart, type Step } from '../../machines/response.js';
import type { Chart } from '../bus/api/bus.js';
import { isAmount, type Rule } from '../bus/api/check-options.js';
import { predicate } from '../bus/api/options.js';
import { checkNames, LONGEST_DELAY, readCount, readDelay } from './arguments.js';

/**
 * The options of `retry`.
 * @example { attempts: 3, delay: 100 }
 */
export interface RetryOptions {
  /** How many times a request is sent in all, from 1 to 100. */
  attempts: number;
  /** The milliseconds between the first failure and the second attempt. It doubles each time. */
  delay: number;
  /** The longest that the delay grows to. Default: no limit. */
  maxDelay?: number | undefined;
  /** Shortens each delay at random, by up to this part of it. `true` is 1. Default: 0. */
  jitter?: boolean | number | undefined;
  /** Only the errors for which it is true are retried. Default: all but a `QuickListenerSchemaError`. */
  when?: ((error: unknown) => boolean) | undefined;
}

const fraction: Rule = [
  'true, false or a number from 0 to 1',
  (value) => typeof value === 'boolean' || (isAmount(value) && value <= 1),
];

/**
 * A policy that sends a request again if it fails, is refused or is unheard. Its `timeout` covers all attempts.
 * @example createBus({ policies: { quote: [retry({ attempts: 3, delay: 100, jitter: true })] } });
 */
export function retry(options: RetryOptions): Chart {
  checkNames('retry', options, ['attempts', 'delay', 'maxDelay'], { jitter: fraction, when: predicate });
  const attempts = readCount('retry(): attempts', options.attempts, 100);
  const delay = readDelay('retry(): delay', options.delay);
  const { maxDelay: longest = LONGEST_DELAY, jitter = 0, when } = options;
  const maxDelay = readDelay('retry(): maxDelay', longest);

  const states: Record<string, object> = {};
  const delays: Record<string, () => number> = {};
  for (let attempt = 1; attempt < attempts; attempt++) {
    const pause = Math.min(delay * 2 ** (attempt - 1), maxDelay);
    const pauseName = `backoff${attempt}`;
    if (jitter) delays[pauseName] = () => pause * (1 - Number(jitter) * Math.random());
    const tryAgain = { guard: 'isRetryable', target: `delay${attempt}` };
    states[`attempt${attempt}`] = { on: { unheard: tryAgain, fail: tryAgain, respond: tryAgain } };
    states[`delay${attempt}`] = {
      // An attempt can fail more than once, as when two listeners answer with errors.
      on: { unheard: {}, fail: {}, respond: { guard: 'isErrorToRequest' } },
      after: { [jitter ? pauseName : pause]: { target: `attempt${attempt + 1}`, actions: 'resend' } },
    };
  }
  // A failure that no inner state takes falls to `pending`, which rejects with it.
  states[`attempt${attempts}`] = {};
  const pending = { ...responseChart.states.pending, initial: 'attempt1', states };
  const meta = { name: 'retry', expect: [`at most ${attempts} attempts`], changes: ['request-fails-fast'] };
  const chart = { ...responseChart, meta, states: { ...responseChart.states, pending } };
  if (!when && !jitter) return chart;
  const guards = when && { isRetryable: (step: Step) => isFailedAttempt(step) && when(step.event.reason) };
  return createMachine(chart as never, { delays, guards } as never);
}
