import { responseChart } from '../../machines/response.js';
import type { Chart } from '../bus/api/bus.js';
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
}

/** An arrow for each way in which an attempt can fail. */
const onFailure = (arrow: { target?: string }): object => ({
  unheard: arrow,
  fail: arrow,
  respond: { guard: 'isErrorToRequest', ...arrow },
});

/**
 * A response chart that sends a request again if it fails or is unheard. Its `timeout` covers all attempts.
 * @example createBus({ machinesFor: { quote: { response: retry({ attempts: 3, delay: 100 }) } } });
 */
export function retry(options: RetryOptions): Chart {
  checkNames('retry', options, ['attempts', 'delay']);
  const attempts = readCount('retry(): attempts', options.attempts, 100);
  const delay = readDelay('retry(): delay', options.delay);

  const states: Record<string, object> = {};
  for (let attempt = 1; attempt < attempts; attempt++) {
    const pause = Math.min(delay * 2 ** (attempt - 1), LONGEST_DELAY);
    states[`attempt${attempt}`] = { on: onFailure({ target: `delay${attempt}` }) };
    states[`delay${attempt}`] = {
      // An attempt can fail more than once, as when two listeners answer with errors.
      on: onFailure({}),
      after: { [pause]: { target: `attempt${attempt + 1}`, actions: 'resend' } },
    };
  }
  // The last attempt's failure falls to `pending`, which rejects with it.
  states[`attempt${attempts}`] = {};
  const pending = { ...responseChart.states.pending, initial: 'attempt1', states };
  return { ...responseChart, states: { ...responseChart.states, pending } };
}
