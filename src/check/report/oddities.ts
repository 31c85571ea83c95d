import type { AnyStateMachine } from 'xstate';
import { keyImplementations } from '../../../machines/key.js';
import { keyMachine } from '../../../machines/machines.js';
import { responseImplementations } from '../../../machines/response.js';
import { waitImplementations } from '../../../machines/wait.js';
import { nodesOf, TRAFFIC, type AdoptedChart, type ChartKind } from '../../bus/port.js';
import { readCountingGuard } from '../../bus/support/counting-guards.js';
import { isOneSlipApart } from '../../bus/support/spelling.js';
import { isObject } from '../../bus/support/values.js';
import type { Remark } from './report.js';

const TAGS = ['admits', 'delivers', 'evictable', 'drains', 'holds', 'holdsLatest'];
const BUILT_IN = { key: keyImplementations, wait: waitImplementations, response: responseImplementations };

export const builtInsOf = (kind: ChartKind): Record<'guards' | 'actions', Record<string, unknown>> =>
  BUILT_IN[kind];

/** These are there to be replaced, as `circuitBreaker({ isFailure })` and `retry({ when })` do. */
const REPLACEABLE = ['isFailure', 'isRetryable'];

// By their text, since the chart may come from another loaded copy of the package.
const isSameCode = (one: unknown, other: unknown): boolean => String(one) === String(other);

export function isOwnGuard(kind: ChartKind, name: string, guard: unknown): boolean {
  const { guards } = builtInsOf(kind);
  if (!Object.hasOwn(guards, name)) return !readCountingGuard(name);
  return REPLACEABLE.includes(name) && !isSameCode(guard, guards[name]);
}

/** The events of a key chart that the bus never sends. */
export const ownEventsOf = (kind: ChartKind, { events }: AdoptedChart): string[] =>
  events.filter(
    (type) => kind === 'key' && !/^(xstate|bus)\./.test(type) && !keyMachine.events.includes(type),
  );

/** Whether a chart has code of the user's, which could read what lies outside it. */
export function hasOwnCode(given: object): boolean {
  const { config = given, implementations = {} } = given as Partial<AnyStateMachine>;
  const parts = new Set<unknown>([config, implementations]);
  for (const part of parts) {
    if (typeof part === 'function') return true;
    if (isObject(part)) for (const inner of Object.values(part)) parts.add(inner);
  }
  return false;
}

const slipOf = (word: string, words: readonly string[]): string | undefined =>
  words.includes(word)
    ? undefined
    : words.find((real) => isOneSlipApart(word.toLowerCase(), real.toLowerCase()));

/** A broadcast that was made before its key ended is judged by the tags of the final state, which must refuse it. */
export function tagsAfterEnd({ machine, traffic }: AdoptedChart): string[] {
  const endings = Object.values(machine.root.states).filter(({ type }) => traffic && type === 'final');
  return endings.flatMap(({ key, tags }) =>
    tags
      .filter((tag) => /^(delivers|holds|holdsLatest)$/.test(tag))
      .map((tag) => `the final state "${key}" has the tag "${tag}", but its key has ended by then`),
  );
}

/** What a chart says that its author is unlikely to mean. It is read off the chart, with no run. */
export function odditiesOf(kind: ChartKind, given: object, chart: AdoptedChart): Remark[] {
  const found: Remark[] = [];
  const ownEvents = ownEventsOf(kind, chart);
  for (const { tags, path, transitions } of kind === 'key' ? nodesOf(chart.machine.root) : []) {
    const state = path.join('.');
    for (const tag of tags) {
      const real = slipOf(tag, TAGS);
      const text = `the tag "${tag}" of state "${state}" means nothing to the bus. Did you mean "${real}"?`;
      if (real) found.push({ text, state, isCause: true });
    }
    for (const trigger of ownEvents.filter((type) => transitions.has(type))) {
      const real = slipOf(trigger, [...keyMachine.events, ...TRAFFIC]);
      const text = `the bus never sends the event "${trigger}" of state "${state}". Did you mean "${real}"?`;
      if (real) found.push({ text, state, trigger, isCause: true });
    }
  }
  const { implementations } = given as Partial<AnyStateMachine>;
  for (const sort of ['guard', 'action'] as const) {
    for (const [name, builtIn] of Object.entries(builtInsOf(kind)[`${sort}s`])) {
      const own: unknown = implementations?.[`${sort}s`][name] ?? builtIn;
      if (!isSameCode(own, builtIn) && !REPLACEABLE.includes(name))
        found.push({
          text: `your ${sort} "${name}" replaces the built-in one. If it is an editor's stub, delete it.`,
        });
    }
  }
  return found;
}
