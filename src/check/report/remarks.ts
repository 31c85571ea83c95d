import type { AnyStateNode } from 'xstate';
import { liveTransitions } from '../../../properties/chart-graph.js';
import { printCalls } from '../../../properties/programs/print-calls.js';
import { nodesOf } from '../../bus/port.js';
import type { Exploration } from '../chart-space.js';
import { builtInsOf, ownEventsOf } from './oddities.js';
import type { Evidence } from '../evidence.js';
import { isExcused } from '../options.js';
import { pathOf, placeOf, triggerOf, type Arrow } from '../probe.js';
import type { Remark } from './report.js';
import type { Trials } from '../trials.js';

export function unvisitedStates({ probe, visited }: Trials): string[] {
  const restsIn = nodesOf(probe.chart.machine.root).filter(
    ({ type, always }) => type === 'atomic' && !always,
  );
  return restsIn.filter((node) => !visited.has(node)).map(pathOf);
}

const labelOf = (arrow: Arrow): string =>
  triggerOf(arrow) + (typeof arrow.guard === 'string' ? ` [${arrow.guard}]` : '');

const mayDeliver = (node: AnyStateNode | undefined): boolean =>
  node !== undefined &&
  (nodesOf(node).some(({ tags }) => tags.includes('delivers')) || hasOuterTag(node.parent));

const hasOuterTag = (node: AnyStateNode | undefined): boolean =>
  node !== undefined && (node.tags.includes('delivers') || hasOuterTag(node.parent));

/** Why an arrow cannot be taken, if the chart alone shows that. */
function whyUntaken(arrow: Arrow): string {
  if (!liveTransitions(arrow.source).includes(arrow)) return ', since one before it has no guard';
  const wantsHeard = arrow.eventType === 'bus.broadcast' && arrow.guard === 'isHeard';
  return wantsHeard && !mayDeliver(arrow.source)
    ? ', since a broadcast that is held or refused is not heard'
    : '';
}

/** The arrows that no run took, but for those that can do no harm. */
export function untakenArrows({ probe }: Trials, unvisited: readonly string[]): Remark[] {
  const isHarmless = (arrow: Arrow): boolean => {
    const [target] = arrow.target ?? [];
    if (probe.hasActions(arrow)) return false;
    // Each state owes these two, even one in which the bus never sends them.
    const isDuty =
      (arrow.eventType === 'done' && target?.tags.includes('drains')) ||
      (arrow.eventType === 'evict' && target?.type === 'final');
    return !target || (!arrow.guard && Boolean(isDuty));
  };
  return probe.arrows
    .filter((arrow) => !probe.taken.has(arrow) && !isHarmless(arrow))
    .filter(({ source }) => !unvisited.includes(pathOf(source)))
    .map((arrow) => {
      const text = `the arrow "${labelOf(arrow)}" of state "${pathOf(arrow.source)}" was never taken${whyUntaken(arrow)}.`;
      return { text, ...placeOf(arrow) };
    });
}

/** What a check says besides its claims. */
export interface Remarks {
  problems: string[];
  warnings: Remark[];
  notes: Remark[];
}

/** Where a key or a request gets no further, whichever way the guards go. */
export function remarkOnDeadEnds(
  { problems, warnings }: Remarks,
  trials: Trials,
  explorations: readonly Exploration[],
): void {
  const all = explorations.flatMap(({ deaf }) => [...deaf]);
  for (const state of new Set(all.map(([name]) => name))) {
    const ways = all.filter(([name]) => name === state).map(([, way]) => way);
    if (ways.includes(undefined)) continue;
    const text = `from state "${state}", the key can never deliver again without losing its listeners`;
    const [idle] = idleEvents(trials, state);
    const calls = printCalls(ways[0] ?? []).map((line) => `  ${line}`);
    const shut = shutExit(trials, state);
    if (idle) problems.push(`${text}: the event "${idle}" only leads back to it`);
    else if (shut) {
      const exit = `Its way out, on the event "${triggerOf(shut)}"${labelOf(shut).slice(triggerOf(shut).length)}`;
      problems.push(
        `no broadcast is delivered once the key is in state "${state}". ${exit}, is never taken${whyUntaken(shut)}`,
      );
    } else warnings.push({ text: [`${text}, after:`, ...calls].join('\n'), state, isCause: true });
  }
  for (const state of new Set(explorations.flatMap(({ stranded }) => stranded))) {
    const text = `a key can be left in state "${state}" with listeners, which then get nothing until another joins.`;
    warnings.push({ text, state });
  }
  for (const state of new Set(explorations.flatMap(({ forsaken }) => forsaken))) {
    const text = `a request that has failed can stay in state "${state}", where nothing sends it again or rejects it.`;
    warnings.push({ text, state, isCause: true });
  }
}

/** A chart that sees traffic judges what is sent to a key with no member too, which the built-in one does not. */
export function remarkOnEmptyKeys({ problems, notes }: Remarks, trials: Trials, evidence: Evidence): void {
  const withMembers = evidence.found('rule', 'key-isolation').map(({ state }) => state);
  // Of a state that refuses members too, the report speaks already.
  const states = evidence
    .found('aside', 'empty')
    .map(({ state }) => state)
    .filter((state) => !withMembers.includes(state));
  const [state] = states;
  if (state === undefined) return;
  const text = `in ${states.map((each) => `"${each}"`).join(', ')}, a key with no listener refuses broadcasts, which are not retained and are unheard as 'refused'`;
  const { traffic, machine } = trials.probe.chart;
  const holder = nodesOf(machine.root).find(({ tags }) => tags.some((tag) => /^holds(Latest)?$/.test(tag)));
  const isPointless = traffic?.length === 0 && !evidence.hasApplied('charts-hold');
  if (isPointless && holder && trials.visited.has(holder))
    problems.push(`state "${pathOf(holder)}" never holds a broadcast. All that its tag does is that ${text}`);
  else notes.push({ text: `${text}. The tag "delivers" lets them pass.`, state });
}

/** An arrow out of a deaf state that waits for traffic which cannot come there. A guard of the user's might yet let it be taken. */
function shutExit({ kind, probe }: Trials, state: string): Arrow | undefined {
  return probe.arrows.find((arrow) => {
    const { source, eventType, target, guard } = arrow;
    const isPlain = !guard || (typeof guard === 'string' && Object.hasOwn(builtInsOf(kind).guards, guard));
    return (
      pathOf(source) === state && target && eventType.startsWith('bus.') && isPlain && !probe.taken.has(arrow)
    );
  });
}

/** The events of a deaf state that do nothing anywhere, and so can only be ways out that are drawn wrongly. */
function idleEvents({ kind, probe }: Trials, state: string): string[] {
  const isIdle = (arrow: Arrow): boolean =>
    !probe.hasActions(arrow) &&
    arrow.target?.[0] === arrow.source &&
    arrow.source.entry.length + arrow.source.exit.length === 0;
  return ownEventsOf(kind, probe.chart).filter((type) => {
    const arrows = probe.arrows.filter(({ eventType }) => eventType === type);
    return arrows.every(isIdle) && arrows.some(({ source }) => pathOf(source) === state);
  });
}

/**
 * `lifecycle` is mostly declared for idle keys, and must not hide what a chart does to those in use. So that is a
 * warning unless the state is declared by name, and then a note, since one state can serve both sorts of key.
 */
export function remarkOnBusyKeys(remarks: Remarks, evidence: Evidence, changes: readonly string[]): void {
  const byState = changes.filter((change) => change !== 'lifecycle');
  for (const { state = '', arrow, reason } of evidence.found('aside', 'busy')) {
    const what = `a key that has listeners, in state "${state}". ${reason}.`;
    const place = arrow ?? { state };
    if (isExcused(byState, 'lifecycle', state))
      remarks.notes.push({ text: `the declared change reaches ${what}`, ...place });
    else if (changes.includes('lifecycle')) {
      const advice = `If that is meant, declare lifecycle@${state.split('+')[0]}. If not, declare only the states that you mean.`;
      remarks.warnings.push({ text: `"lifecycle" with no state also excuses ${what}\n${advice}`, ...place });
    }
  }
}

export function ownEventNotes({ kind, probe }: Trials): Remark[] {
  return ownEventsOf(kind, probe.chart).map((trigger) => {
    const { source } = probe.arrows.find(({ eventType }) => eventType === trigger) as Arrow;
    const text = `the bus never sends "${trigger}". It comes only from bus.send(key, "${trigger}").`;
    return { text, state: pathOf(source), trigger };
  });
}
