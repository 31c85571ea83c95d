import { RULES, type RuleName } from '../../properties/rules.js';
import type { ChartKind } from '../charts.js';
import { badInput, isObject } from '../describe.js';

/**
 * The options of `checkChart`.
 * @example await checkChart(chart, { changes: ['lifecycle'], runs: 1_000 });
 */
export interface CheckOptions {
  /** The rules that the chart changes on purpose. */
  changes?: readonly RuleName[] | undefined;
  /** Which chart it is. Default: told from its events. */
  kind?: ChartKind | undefined;
  /** Chooses the random sequences. Default: 1. */
  seed?: number | undefined;
  /** How many random sequences to play. Default: 200. */
  runs?: number | undefined;
  /** Events of a key chart's own that carry fields. Any other is sent with its type alone. */
  events?: readonly { type: string; [field: string]: unknown }[] | undefined;
}

const EXPECTED: Record<keyof CheckOptions, [string, (value: unknown) => boolean]> = {
  changes: ['a list of rule names', Array.isArray],
  kind: [
    '"key", "wait" or "response"',
    (value) => value === 'key' || value === 'wait' || value === 'response',
  ],
  seed: ['a whole number', Number.isSafeInteger],
  runs: ['a whole number from 1', (value) => Number.isSafeInteger(value) && (value as number) > 0],
  events: [
    'a list of objects with a type',
    (value) =>
      Array.isArray(value) && value.every((event) => isObject(event) && typeof event.type === 'string'),
  ],
};

export function assertOptions(options: CheckOptions): void {
  if (!isObject(options) || Array.isArray(options))
    throw badInput('checkChart(): the options', 'an object', options);
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(EXPECTED, name))
      throw badInput("checkChart(): an option's name", `one of ${Object.keys(EXPECTED).join(', ')}`, name);
    const [expected, accepts] = EXPECTED[name as keyof CheckOptions];
    if (value !== undefined && !accepts(value)) throw badInput(`checkChart(): ${name}`, expected, value);
  }
  for (const name of (options as CheckOptions).changes ?? []) {
    if (!RULES.includes(name))
      throw badInput('checkChart(): a rule in changes', `one of ${RULES.join(', ')}`, name);
  }
}
