import { RULES, type RuleName } from '../../properties/rules.js';
import type { ChartKind } from '../bus/port.js';
import { checkOptions, type Rule } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';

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

const EXPECTED: Record<keyof CheckOptions, Rule> = {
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
  for (const name of checkOptions('checkChart', options, EXPECTED).changes ?? []) {
    if (!RULES.includes(name))
      throw badInput('checkChart(): a rule in changes', `one of ${RULES.join(', ')}`, name);
  }
}
