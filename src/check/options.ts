import type { AnyStateMachine } from 'xstate';
import { GUARANTEES } from '../../properties/guarantees/predicates.js';
import { RULES, type RuleName } from '../../properties/rules.js';
import { checkOptions, type Rule } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { nodesOf, type ChartKind } from '../bus/port.js';
import { isOneSlipApart } from '../bus/support/spelling.js';
import { isObject } from '../bus/support/values.js';
import type { ChartProperty } from './own-properties.js';

/**
 * The options of `checkChart`.
 * @example await checkChart(chart, { changes: ['lifecycle@idle'], runs: 1_000 });
 */
export interface CheckOptions {
  /** The rules that the chart changes on purpose: in one state, as `lifecycle@idle`, or in all. */
  changes?: readonly (RuleName | `${RuleName}@${string}`)[] | undefined;
  /** What the chart is meant to do, such as `at most 5 per 1s`, besides what its diagram's `%% expect` lines say. */
  expect?: readonly string[] | undefined;
  /** Which chart it is. Default: told from its events. */
  kind?: ChartKind | undefined;
  /** Chooses the random sequences. Default: 1. */
  seed?: number | undefined;
  /** How many random sequences to play. Default: until they show nothing new, and 200 at most. */
  runs?: number | undefined;
  /** Events of a key chart's own that carry fields. Any other is sent with its type alone. */
  events?: readonly { type: string; [field: string]: unknown }[] | undefined;
  /** The keys to try your guards on. Without them, each guard is taken both ways. */
  keys?: readonly string[] | undefined;
  /** What else must be true of each step of the chart, by name. */
  properties?: Readonly<Record<string, ChartProperty>> | undefined;
}

const listOf = (isItem: (item: unknown) => boolean) => (value: unknown) =>
  Array.isArray(value) && value.every(isItem);
const isTextList = listOf((item) => typeof item === 'string');

export const OPTION_RULES: Record<keyof CheckOptions, Rule> = {
  changes: ['a list of rule names', isTextList],
  expect: ['a list of texts like "at most 5 per 1s"', isTextList],
  kind: [
    '"key", "wait" or "response"',
    (value) => value === 'key' || value === 'wait' || value === 'response',
  ],
  seed: ['a whole number', Number.isSafeInteger],
  runs: ['a whole number from 1', (value) => Number.isSafeInteger(value) && (value as number) > 0],
  events: [
    'a list of objects with a type',
    listOf((event) => isObject(event) && typeof event.type === 'string'),
  ],
  keys: ['a list of at least one key', (value) => isTextList(value) && (value as string[]).length > 0],
  properties: [
    'an object of functions',
    (value) => isObject(value) && Object.values(value).every((each) => typeof each === 'function'),
  ],
};

/** The rules that a policy changes by holding and refusing, which is its job. */
export const POLICY_CHANGES: readonly RuleName[] = ['key-isolation', 'null-key-fan-out', 'async-delivery'];

function readChange(change: string): [rule: string, state: string | undefined] {
  const at = change.indexOf('@');
  return at < 0 ? [change, undefined] : [change.slice(0, at), change.slice(at + 1)];
}

export function assertOptions(options: CheckOptions): void {
  for (const [name] of checkOptions('checkChart', options, OPTION_RULES).changes?.map(readChange) ?? []) {
    if (Object.hasOwn(GUARANTEES, name))
      throw badInput(
        'checkChart(): a name in changes',
        'that of a rule, since no chart may change a guarantee',
        name,
      );
    if (RULES.includes(name as RuleName)) continue;
    const meant = RULES.find((rule) => isOneSlipApart(name, rule));
    const subject = 'checkChart(): a rule in changes';
    if (meant) throw badInput(subject, 'a rule of the specification', name, ` Did you mean "${meant}"?`);
    throw badInput(subject, `one of ${RULES.join(', ')}`, name);
  }
}

export function assertStates(changes: readonly string[], { root }: AnyStateMachine): void {
  const states = nodesOf(root)
    .slice(1)
    .map(({ path }) => path.join('.'));
  for (const [, state] of changes.map(readChange)) {
    if (state !== undefined && !states.includes(state))
      throw badInput('checkChart(): a state in changes', `one of ${states.join(', ')}`, state);
  }
}

/** These calls use the same arrows as plainer ones, so a chart that changes those cannot help changing them. */
const FOLLOWS_FROM: Record<string, string[] | undefined> = {
  'all-responses': ['request-fails-fast', 'respond'],
  settled: ['wait-for-exit'],
  shutdown: ['wait-for-exit'],
};

/** Naming a state excuses the states inside it too. */
export const isExcused = (changes: readonly string[], rule: string, state: string): boolean =>
  changes
    .map(readChange)
    .some(
      ([name, outer]) =>
        (name === rule || FOLLOWS_FROM[rule]?.includes(name)) &&
        (outer === undefined || state.split('+').some((inner) => `${inner}.`.startsWith(`${outer}.`))),
    );
