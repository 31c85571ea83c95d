import { liveTransitions } from '../../properties/chart-graph.js';
import { nodesOf } from '../bus/port.js';
import type { Exploration } from './chart-space.js';
import { ownEventsOf } from './oddities.js';
import { isExcused } from './options.js';
import { pathOf, triggerOf, type Arrow } from './probe.js';
import type { Remark } from './report.js';
import type { Finding, Trials } from './trials.js';

export function unvisitedStates({ probe, visited }: Trials): string[] {
  const restsIn = nodesOf(probe.chart.machine.root).filter(
    ({ type, always }) => type === 'atomic' && !always,
  );
  return restsIn.filter((node) => !visited.has(node)).map(pathOf);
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
      const [state, trigger] = [pathOf(arrow.source), triggerOf(arrow)];
      const guard = typeof arrow.guard === 'string' ? ` [${arrow.guard}]` : '';
      const why = liveTransitions(arrow.source).includes(arrow) ? '' : ', since one before it has no guard';
      const text = `the arrow "${trigger}${guard}" of state "${state}" was never taken${why}.`;
      return { text, state, trigger };
    });
}

/** The states in which a key stays deaf in each exploration, whichever way the guards go. */
export function deafStates(explorations: readonly Exploration[]): string[] {
  const all = explorations.flatMap(({ recovers }) => [...recovers]);
  const recovering = new Set(all.filter(([, recovers]) => recovers).map(([state]) => state));
  return [...new Set(all.map(([state]) => state))].filter((state) => !recovering.has(state));
}

/** The events of a deaf state that do nothing anywhere, and so can only be ways out that are drawn wrongly. */
export function idleEvents({ kind, probe }: Trials, state: string): string[] {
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
export function busyKeyRemarks(
  departures: readonly Finding[],
  changes: readonly string[],
): Record<'warnings' | 'notes', Remark[]> {
  const remarks = { warnings: [] as Remark[], notes: [] as Remark[] };
  const byState = changes.filter((change) => change !== 'lifecycle');
  for (const { state = '', arrow, reason } of departures) {
    const what = `a key that has members, in state "${state}". ${reason}.`;
    const place = arrow ?? { state };
    if (isExcused(byState, 'lifecycle', state))
      remarks.notes.push({ text: `the declared change reaches ${what}`, ...place });
    else if (changes.includes('lifecycle')) {
      const advice = `If that is meant, declare lifecycle@${state.split('+')[0]}. If not, declare only the states that you mean.`;
      remarks.warnings.push({ text: `"lifecycle" with no state also excuses ${what}\n${advice}`, ...place });
    }
  }
  return remarks;
}

export function ownEventNotes({ kind, probe }: Trials): Remark[] {
  return ownEventsOf(kind, probe.chart).map((trigger) => {
    const { source } = probe.arrows.find(({ eventType }) => eventType === trigger) as Arrow;
    const text = `the bus never sends "${trigger}". It comes only from bus.send(key, "${trigger}").`;
    return { text, state: pathOf(source), trigger };
  });
}
