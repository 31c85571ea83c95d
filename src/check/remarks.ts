import { liveTransitions } from '../../properties/chart-graph.js';
import { nodesOf } from '../bus/port.js';
import type { Exploration } from './chart-space.js';
import { ownEventsOf } from './oddities.js';
import { pathOf, triggerOf, type Arrow } from './probe.js';
import type { Remark } from './report.js';
import type { Trials } from './trials.js';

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

export function ownEventNotes({ kind, probe }: Trials): Remark[] {
  return ownEventsOf(kind, probe.chart).map((trigger) => {
    const { source } = probe.arrows.find(({ eventType }) => eventType === trigger) as Arrow;
    const text = `the bus never sends "${trigger}". It comes only from bus.send(key, "${trigger}").`;
    return { text, state: pathOf(source), trigger };
  });
}
