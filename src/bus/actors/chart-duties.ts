import type { AnyStateMachine, AnyStateNode } from 'xstate';
import { responseChart } from '../../../machines/response.js';
import { waitChart } from '../../../machines/wait.js';
import { isHoldingTag, TRAFFIC, type AdoptedChart, type ChartKind } from './charts.js';
import { actionsOf, nameOf, nodesOf, transitionsOf } from './xstate-internals.js';

/** Whether an event is a key chart's own, and not one that only the bus and XState may send. */
export const isOwnEvent = (type: string): boolean =>
  !/^(join|leave|done|drained|evict|(xstate|bus)\..*)$/.test(type);

/** The states from the root down to one that a chart can rest in. */
type Path = readonly AnyStateNode[];

const hasTag = (path: Path, tag: string): boolean => path.some((node) => node.tags.includes(tag));

function pathsUnder(node: AnyStateNode, above: Path = []): Path[] {
  const path = [...above, node];
  const children = Object.values(node.states);
  // In a parallel state it is enough that one region takes an event, so they count as one path.
  if (node.type === 'parallel')
    return [[...above, ...children.flatMap((child) => pathsUnder(child, [node])).flat(), node]];
  return children.length > 0 ? children.flatMap((child) => pathsUnder(child, path)) : [path];
}

/** The innermost state that a chart starts in. A parallel state counts as one. */
export const firstStateOf = (node: AnyStateNode): AnyStateNode =>
  node.type === 'compound' ? firstStateOf(node.initial.target[0] as AnyStateNode) : node;

function requiredEvents(kind: ChartKind, path: Path, watchesBroadcasts: boolean): string[] {
  if (kind !== 'key') return Object.keys((kind === 'wait' ? waitChart : responseChart).states.pending.on);
  if (hasTag(path, 'drains')) return ['drained'];
  const isFirst = path.at(-1) === firstStateOf(path[0] as AnyStateNode);
  // A chart that watches its broadcasts may start to deliver on one of those, and so need no `join`.
  const isWaitingForJoin = watchesBroadcasts
    ? isFirst && !path.some(({ tags }) => tags.some(isHoldingTag))
    : isFirst || hasTag(path, 'evictable');
  const needsJoin = isWaitingForJoin && hasTag(path, 'admits') && !hasTag(path, 'delivers');
  return ['done', ...(hasTag(path, 'evictable') ? ['evict'] : []), ...(needsJoin ? ['join'] : [])];
}

function missingImplementations(machine: AnyStateMachine, node: AnyStateNode): string[] {
  const used = {
    action: actionsOf(node),
    guard: transitionsOf(node).map(({ guard }) => guard),
    // XState names an inline actor itself.
    actor: node.invoke
      .map(({ src }) => src)
      .filter((src) => typeof src !== 'string' || !src.startsWith('xstate.')),
    delay: node.after.map(({ delay }) => delay),
  };
  return Object.entries(used).flatMap(([sort, references]) =>
    (references as unknown[])
      .map(nameOf)
      .filter((name) => typeof name === 'string')
      .filter((name) => !Object.hasOwn(machine.implementations[`${sort}s` as 'actions'], name))
      .map((name) => `the ${sort} "${name}" of state "${node.key}" has no implementation`),
  );
}

const NEEDS_INITIAL = 'its top level needs an initial state';

/** The names that a chart uses and nobody supplies, and the events that it waits for in vain. */
function unknownNames(kind: ChartKind, { machine, events }: AdoptedChart): string[] {
  const broken = nodesOf(machine.root).flatMap((node) => missingImplementations(machine, node));
  for (const event of events) {
    if (event.startsWith('bus.') && (kind !== 'key' || ![...TRAFFIC, 'bus.*'].includes(event)))
      broken.push(`the event "${event}" never comes: the bus sends a key chart ${TRAFFIC.join(', ')}`);
  }
  return broken;
}

/** A policy needs no lifecycle, since the bus starts and ends it. */
export function brokenPolicyDuties(chart: AdoptedChart): string[] {
  const { root } = chart.machine;
  if (root.type !== 'compound') return [NEEDS_INITIAL];
  const delivers = nodesOf(root).some(({ tags }) => tags.includes('delivers'));
  return [...unknownNames('key', chart), ...(delivers ? [] : ['it needs a state with the tag "delivers"'])];
}

/** What the bus needs of a chart and does not get, each as a clause that names the state or event. */
export function brokenDuties(kind: ChartKind, chart: AdoptedChart): string[] {
  const { machine, traffic } = chart;
  if (machine.root.type !== 'compound') return [NEEDS_INITIAL];
  const paths = pathsUnder(machine.root);
  const broken = unknownNames(kind, chart);
  const isFinal = (path: Path): boolean => path[1]?.type === 'final';
  if (!paths.some(isFinal)) broken.push('it needs a final state at its top level');
  for (const path of paths) {
    const state = path.at(-1) as AnyStateNode;
    const isPassedThrough =
      state.type === 'history' || state.always?.some(({ guard, target }) => !guard && target);
    if (isFinal(path) || isPassedThrough) continue;
    for (const event of requiredEvents(kind, path, !!traffic)) {
      if (path.some(({ transitions }) => transitions.has(event) || transitions.has('*'))) continue;
      broken.push(`state "${state.path.join('.')}" needs a transition on the event "${event}"`);
    }
  }
  if (kind === 'key') {
    for (const tag of ['admits', 'delivers']) {
      if (!paths.some((path) => hasTag(path, tag))) broken.push(`it needs a state with the tag "${tag}"`);
    }
  }
  return broken;
}
