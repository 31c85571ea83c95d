import { describe } from '../../bus/api/describe.js';
import { QuickListenerTypeError } from '../../bus/api/errors.js';
import type { ChartKind } from '../../bus/port.js';
import { withShortTimes } from '../../diagram/purpose.js';
import { readTime } from '../../diagram/time.js';

/** What a chart is meant to do, as read from the text after `%% expect`. */
export type Expectation = { text: string } & (
  | { sort: 'rate'; most: number; span: number }
  | { sort: 'running' | 'attempts'; most: number }
  /** With `after`, it need hold only once that event of the chart's own, or `done()`, has come. */
  | { sort: 'all' | 'last' | 'recovers'; after: string | undefined }
);

const BOUND = /^at most (\d{1,9}) (?:per (.+)|(running)|attempts?)$/i;
const OUTCOME = /^(?:(all|last) arrives?|recovers?)(?: after (\S+?)(?:\(\))?)?$/i;

const FORMS: Record<ChartKind, string> = {
  key: 'write "at most 5 per 1s", "at most 2 running", "all arrive", "last arrives" or "recovers"',
  response: 'a response chart takes only one like "at most 3 attempts"',
  wait: 'a wait chart takes none',
};

function parse(text: string): Expectation | undefined {
  const [outcome, which = 'recovers', after] = OUTCOME.exec(text) ?? [];
  if (outcome) return { text, sort: which.toLowerCase() as 'all', after };
  const [, count, time, running] = BOUND.exec(text) ?? [];
  if (count === undefined) return undefined;
  const most = Number(count);
  if (time === undefined) return { text, sort: running ? 'running' : 'attempts', most };
  // "per second" is one of them. A bare number could be seconds as well as milliseconds.
  const span = /[a-z]$/i.test(time) && readTime(time.toLowerCase().replace(/^(?=[a-z])/, '1'));
  return span ? { text, sort: 'rate', most, span } : undefined;
}

/** The error has the `expectation` at fault, by which the command line finds its line. */
export function readExpectation(given: string, kind: ChartKind, ownEvents: readonly string[]): Expectation {
  const refuse = (advice: string): never => {
    const error = new QuickListenerTypeError(`The expectation ${describe(given)} cannot be read: ${advice}.`);
    throw Object.assign(error, { expectation: given });
  };
  const expectation = parse(
    withShortTimes(
      given
        .replace(/\s+/g, ' ')
        .trim()
        .replace(/^(%% ?)?expect |[.;]$/gi, ''),
    ),
  );
  if (!expectation || kind !== (expectation.sort === 'attempts' ? 'response' : 'key'))
    return refuse(FORMS[kind]);
  if (!('after' in expectation) || expectation.after === undefined) return expectation;
  const events = expectation.sort === 'recovers' ? ownEvents : ['done', ...ownEvents];
  if (events.includes(expectation.after)) return expectation;
  return refuse(
    `"after" takes an event that you can send to this chart (${events.join(', ') || 'it has none'})`,
  );
}
