import { createMachine, type AnyMachineSnapshot, type AnyStateMachine, type AnyStateNode } from 'xstate';
import { getAdjacencyMap, getShortestPaths, getStateNodes } from 'xstate/graph';

/** Parallel regions multiply, and a check must end. */
const MOST_STEPS = 10_000;

type Transition = NonNullable<AnyStateNode['always']>[number];

interface Vertex {
  state: AnyMachineSnapshot;
  transitions: Record<string, { state: AnyMachineSnapshot }>;
}

const nameOf = (node: AnyStateNode): string => node.path.join('.');

/** A state's transitions, less those that an unguarded one before them hides. */
export function liveTransitions(node: AnyStateNode): Transition[] {
  const live = (list: Transition[]): Transition[] =>
    list.slice(0, list.findIndex(({ guard }) => !guard) + 1 || undefined);
  const always = live(node.always ?? []);
  return always.some(({ guard, target }) => !guard && target)
    ? always
    : [...always, ...[...node.transitions.values()].flatMap(live)];
}

function labelOf({ eventType, guard }: Transition): string {
  const event = eventType.replace(/^xstate\.after\.([^.]+)\..*/, 'after $1') || 'always';
  return typeof guard === 'string' ? `${event} [${guard}]` : event;
}

/**
 * The chart without its code, and with an event of its own for each transition. So each guard can go either
 * way, each delay can pass, and nothing of the user's runs.
 */
function skeleton(node: AnyStateNode, labels: Map<string, string>): object {
  const on: Record<string, object> = {};
  for (const transition of liveTransitions(node)) {
    // XState raises this one itself, and only when it is due.
    const isRaised = transition.eventType.startsWith('xstate.done.state.') && !transition.guard;
    const type = isRaised ? transition.eventType : `${labels.size}`;
    if (!isRaised) labels.set(type, labelOf(transition));
    // An unescaped dot would begin a path.
    on[type] = { target: transition.target?.map(({ id }) => `#${id.replace(/[.\\]/g, '\\$&')}`) };
  }
  const states = Object.entries(node.states).map(([key, child]) => [key, skeleton(child, labels)]);
  const { target } = node.config as { target?: unknown };
  const initial = node.type === 'compound' ? node.initial.target[0]?.key : undefined;
  return {
    id: node.id,
    type: node.type,
    history: node.history || undefined,
    target,
    initial,
    on,
    states: Object.fromEntries(states),
  };
}

/**
 * Walks a chart's whole graph. It reports each state that cannot be reached, the nearest state from which no
 * final state can be, and each final state that has a way out.
 */
export function graphProblems(machine: AnyStateMachine): string[] {
  const labels = new Map<string, string>();
  const bare: AnyStateMachine = createMachine({
    ...skeleton(machine.root, labels),
    options: { maxIterations: MOST_STEPS },
  } as never);
  const serializeState = ({ value, historyValue }: AnyMachineSnapshot): string =>
    JSON.stringify([
      value,
      Object.entries(historyValue).map(([id, nodes]) => [id, (nodes as AnyStateNode[]).map(nameOf)]),
    ]);
  const events = (state: AnyMachineSnapshot): { type: string }[] =>
    state.status === 'active'
      ? state._nodes.flatMap((node) =>
          [...node.transitions.keys()].filter((type) => labels.has(type)).map((type) => ({ type })),
        )
      : [];
  const options = { events, serializeState, limit: MOST_STEPS };
  const graph = Object.entries(getAdjacencyMap(bare, options) as unknown as Record<string, Vertex>);

  const canEnd = new Set(graph.filter(([, { state }]) => state.status === 'done').map(([name]) => name));
  for (let size = 0; size < canEnd.size;) {
    size = canEnd.size;
    for (const [name, { transitions }] of graph) {
      if (Object.values(transitions).some(({ state }) => canEnd.has(serializeState(state)))) canEnd.add(name);
    }
  }

  const entered = new Set(graph.flatMap(([, { state }]) => state._nodes.map(({ id }) => id)));
  const nodes = getStateNodes(machine.root);
  // A nested final state is left as soon as it is entered, so no snapshot shows it.
  const isPassedThrough = ({ type, parent }: AnyStateNode): boolean =>
    type === 'history' || (type === 'final' && parent !== machine.root);
  const problems = nodes
    .filter((node) => !entered.has(node.id) && !isPassedThrough(node))
    .map((node) => `state "${nameOf(node)}" cannot be reached`);
  for (const node of nodes) {
    if (node.type === 'final' && liveTransitions(node).length > 0)
      problems.push(`the final state "${nameOf(node)}" has a transition out of it`);
  }
  if (canEnd.size === graph.length) return problems;

  const stuck = getShortestPaths(bare, options)
    .filter(({ state }) => !canEnd.has(serializeState(state)))
    .sort((first, second) => first.weight - second.weight);
  // Where no state can end, the one with no way on is the one to name.
  const { state, steps } =
    stuck.find((path) => events(path.state).length === 0) ?? (stuck[0] as (typeof stuck)[number]);
  const way = steps.flatMap(({ event }) => labels.get(event.type) ?? []).join(', ');
  const name = nameOf((state as AnyMachineSnapshot)._nodes.at(-1) as AnyStateNode);
  return [
    ...problems,
    `no final state can be reached from state "${name}", ${way ? `to which this leads: ${way}` : 'where it starts'}`,
  ];
}
