import type { AnyStateNode } from 'xstate';
import { nodesOf, transitionsOf, type AdoptedChart, type ChartKind } from '../../bus/port.js';
import { readCountingGuard, type CountingGuard } from '../../bus/support/counting-guards.js';
import { builtInsOf, ownEventsOf } from '../report/oddities.js';
import type { Expectation } from './expectation.js';

/** A number that a counting guard compares with. An expectation has one too, which the chart knows nothing of. */
export type Threshold = Omit<CountingGuard, 'holdsFor'> & { isExpected?: true };

/** What a search must try in order to show all that some charts can do. It leaves out what they cannot notice. */
export interface Scope {
  kind: ChartKind;
  events: readonly { type: string }[];
  thresholds: Threshold[];
  /** The delays and spans, in milliseconds. */
  times: number[];
  /** Half of the longest time that divides them all. A search tries the moment at each timer, and this long before. */
  tick: number;
  /** How many callbacks may be unfinished. With 0, each finishes at once. */
  mostRunning: number;
  mostHeld: number;
  /** Whether a chart can tell that listeners and callers come and go. */
  noticesMembers: boolean;
  /** Whether it can tell two listeners from one. */
  countsMembers: boolean;
  /** Whether it matters that a callback began before the chart last started to deliver. */
  noticesLateness: boolean;
  noticesRepeats: boolean;
  /** Whether the outcome of a callback can end the key. */
  endsAtOutcome: boolean;
}

function thresholdsOf(expectation: Expectation): Threshold[] {
  if (expectation.sort === 'running') return [{ counts: 'running', limit: expectation.most, span: 0 }];
  if (expectation.sort !== 'rate') return [];
  return [{ counts: 'delivered', limit: expectation.most, span: expectation.span, isExpected: true }];
}

const delaysOf = ({ after, machine }: AnyStateNode): unknown[] =>
  after.map(({ delay }): unknown =>
    typeof delay === 'string' ? machine.implementations.delays[delay] : delay,
  );

const commonDivisor = (one: number, other: number): number =>
  other ? commonDivisor(other, one % other) : one;

/** The chart's own events: those that are given with their fields, and each other with its type alone. */
export function eventsToSend(
  kind: ChartKind,
  charts: readonly AdoptedChart[],
  given: readonly { type: string }[],
): { type: string }[] {
  const types = charts.flatMap((chart) => ownEventsOf(kind, chart)).map((type) => type.replace('*', 'any'));
  const bare = [...new Set(types)].filter((type) => !given.some((event) => event.type === type));
  return [...given, ...bare.map((type) => ({ type }))];
}

export function scopeOf(
  kind: ChartKind,
  charts: readonly AdoptedChart[],
  events: readonly { type: string }[],
  expectations: readonly Expectation[] = [],
): Scope {
  const nodes = charts.flatMap(({ machine }) => nodesOf(machine.root));
  const guards = nodes.flatMap(transitionsOf).flatMap(({ guard }): unknown => guard ?? []);
  const names = guards.filter((guard) => typeof guard === 'string');
  const counting = names.flatMap((name) => readCountingGuard(name) ?? []);
  const thresholds: Threshold[] = [...counting, ...expectations.flatMap(thresholdsOf)];
  const builtIn = names.filter((name) => Object.hasOwn(builtInsOf(kind).guards, name));
  // A guard of the user's can ask about anything.
  const hasOwnGuards = guards.length > builtIn.length + counting.length;
  const asks = (...wanted: string[]): boolean => hasOwnGuards || wanted.some((name) => names.includes(name));
  const takes = (...wanted: string[]): boolean =>
    charts.some((chart) => wanted.some((type) => chart.events.includes(type)));
  const limitsOf = (...sorts: string[]): number[] =>
    thresholds.filter(({ counts }) => sorts.includes(counts)).map(({ limit }) => limit);

  const times = [...nodes.flatMap(delaysOf), ...limitsOf('age'), ...thresholds.map(({ span }) => span)]
    .filter((time): time is number => typeof time === 'number' && time > 0 && time < Infinity)
    .map(Math.ceil);
  const hearsOutcomes = takes('bus.success', 'bus.failure', 'bus.*');
  const countsRunning = counting.some(({ counts }) => counts === 'running');
  const hasRunning = kind !== 'key' || hearsOutcomes || asks('isSettled') || limitsOf('running').length > 0;
  // A chart that asks whether it holds any may release them all at once, past any limit.
  const floods = asks('isHolding') || limitsOf('held').length > 0 ? limitsOf('running', 'delivered') : [];
  return {
    kind,
    events: eventsToSend(kind, charts, events),
    thresholds,
    times,
    tick: (times.reduce(commonDivisor, 0) || 2) / 2,
    mostRunning: hasRunning ? Math.max(2, ...limitsOf('running').map((limit) => limit + 1)) : 0,
    mostHeld: Math.max(2, ...[...limitsOf('held'), ...floods].map((limit) => limit + 1)),
    noticesMembers:
      (hearsOutcomes && !countsRunning) ||
      takes('join', 'leave', '*') ||
      asks('isHeard', 'isFailure', 'isEmpty'),
    countsMembers: takes('join', 'leave', '*') || asks('isEmpty'),
    noticesLateness: kind === 'key' && (asks('isHeard', 'isLate', 'isFailure') || !countsRunning),
    endsAtOutcome: nodes
      .flatMap(transitionsOf)
      .filter(({ eventType }) => /^bus\.(success|\*)$/.test(eventType))
      .some(({ target }) => target?.some(({ type, tags }) => type === 'final' || tags.includes('drains'))),
    noticesRepeats: takes('bus.offer') && asks('isRepeat'),
  };
}
