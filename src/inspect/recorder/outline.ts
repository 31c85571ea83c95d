import type { AnyStateMachine, AnyStateNode, AnyTransitionDefinition, StateValue } from 'xstate';
import { nodesOf, transitionsOf } from '../../bus/port.js';
import type { Outline } from '../protocol.js';
import { spanText } from '../span-text.js';

/** An outline, and the place in it of each of the machine's states and transitions. */
export interface IndexedOutline {
  readonly outline: Outline;
  readonly places: ReadonlyMap<object, number>;
}

function nameOf(reference: unknown, unnamed: string): string {
  if (typeof reference === 'string') return reference;
  const { type, name } = reference as { type?: string; name?: string };
  // An inline function is named after the field that holds it, which says nothing.
  const own = type ?? (name && !/^(guard|actions|entry|exit)$/.test(name) ? name : unnamed);
  return own.replace(/^xstate\./, '');
}

function actionNames(actions: unknown): string {
  return [actions ?? []]
    .flat()
    .map((action) => nameOf(action, 'action'))
    .join(', ');
}

function triggerOf({ source, eventType }: AnyTransitionDefinition, machine: AnyStateMachine): string {
  const delay = source.after.find((delayed) => delayed.eventType === eventType)?.delay;
  if (delay !== undefined) {
    const length: unknown = typeof delay === 'string' ? machine.implementations.delays[delay] : delay;
    return `after ${typeof length === 'number' ? spanText(length) : nameOf(delay, 'a delay')}`;
  }
  if (eventType.startsWith('xstate.done.state.')) return 'onDone';
  return eventType.replace(/^xstate\./, '') || 'always';
}

function labelOf(transition: AnyTransitionDefinition, machine: AnyStateMachine): string {
  const guard = transition.guard ? ` [${nameOf(transition.guard, 'guard')}]` : '';
  const actions = actionNames(transition.actions);
  return `${triggerOf(transition, machine)}${guard}${actions && ` / ${actions}`}`;
}

function effectsOf({ invoke }: AnyStateNode, config: AnyStateNode['config']): string[] {
  // From the config, because XState adds actions of its own to a state with `after`.
  const effects = {
    entry: actionNames(config.entry),
    exit: actionNames(config.exit),
    invoke: actionNames(
      invoke.map(({ id, src }) => (typeof src === 'string' && !src.startsWith('xstate.') ? src : id)),
    ),
  };
  return Object.entries(effects).flatMap(([when, names]) => (names ? `${when} / ${names}` : []));
}

/** `config` is the chart as it was written, without the entry action that the bus adds to its root. */
export function outlineOf(
  { machine, config }: { machine: AnyStateMachine; config: object },
  id: number,
): IndexedOutline {
  const nodes = nodesOf(machine.root);
  const transitions = nodes.flatMap(transitionsOf);
  const places = new Map<object, number>(
    [nodes, transitions].flatMap((list) => list.map((item, place) => [item, place] as const)),
  );
  const placeOf = (node: AnyStateNode | undefined): number => (node && places.get(node)) ?? -1;
  const outline: Outline = {
    id,
    states: nodes.map((node) => ({
      name: node.key,
      parent: placeOf(node.parent),
      type: node.type,
      isInitial: node.parent?.type === 'compound' && node.parent.initial.target[0] === node,
      tags: node.tags,
      effects: effectsOf(node, node.parent ? node.config : config),
    })),
    transitions: transitions.map((transition) => ({
      from: placeOf(transition.source),
      to: transition.target?.map(placeOf) ?? [],
      label: labelOf(transition, machine),
    })),
  };
  return { outline, places };
}

/** The states below `node` that a state value is in. */
export function activeNodes(node: AnyStateNode, value: StateValue | undefined): AnyStateNode[] {
  const inner = typeof value === 'string' ? { [value]: undefined } : (value ?? {});
  return Object.entries(inner).flatMap(([name, below]) => {
    const child = node.states[name];
    return child ? [child, ...activeNodes(child, below)] : [];
  });
}
