import { createMachine, type AnyStateMachine, type AnyStateNode, type AnyTransitionDefinition } from 'xstate';
import { keyChart, keyImplementations } from '../../../machines/key.js';
import { registryChart, registryImplementations } from '../../../machines/registry.js';
import { responseChart, responseImplementations } from '../../../machines/response.js';
import { waitChart, waitImplementations } from '../../../machines/wait.js';
import { badInput } from '../api/describe.js';
import { isObject, isThenable } from '../support/values.js';
import { QuickListenerTypeError } from '../api/errors.js';

/** The charts that a user can replace. */
export type ChartKind = 'key' | 'wait' | 'response';

export type Machines = Record<ChartKind | 'registry', AnyStateMachine>;

const BUILT_IN = {
  key: [keyChart, keyImplementations],
  wait: [waitChart, waitImplementations],
  response: [responseChart, responseImplementations],
  registry: [registryChart, registryImplementations],
} as const;

/** A ring of eventless transitions would freeze the program. Past this many, it is its actor's crash. */
const LONGEST_STEP = 1000;

export const nodesOf = (node: AnyStateNode): AnyStateNode[] => [
  node,
  ...Object.values(node.states).flatMap(nodesOf),
];

export const transitionsOf = (node: AnyStateNode): AnyTransitionDefinition[] =>
  [...node.transitions.values(), node.always ?? []].flat();

/** XState ignores what an action returns, so the failure of an async one would be an unhandled rejection. */
function reportAsyncActions(machine: AnyStateMachine, report: (error: unknown) => void): void {
  const watch = <Action>(action: Action): Action => {
    // XState's own actions, such as `assign`, have a `resolve`.
    if (typeof action !== 'function' || 'resolve' in action) return action;
    const watched = (...parameters: unknown[]): void => {
      const result: unknown = action(...parameters);
      if (isThenable(result)) result.then(undefined, report);
    };
    return Object.defineProperty(watched, 'name', { value: action.name }) as Action;
  };
  const { actions } = machine.implementations;
  for (const name in actions) actions[name] = watch(actions[name]);
  for (const node of nodesOf(machine.root)) {
    node.entry = node.entry.map(watch);
    node.exit = node.exit.map(watch);
    for (const transition of transitionsOf(node)) transition.actions = transition.actions.map(watch);
  }
}

/** Rebuilds a machine or a plain chart with the built-in actions and guards under its own. */
function adopt(kind: keyof Machines, chart: object): AnyStateMachine {
  const { config = chart, implementations = {} } = chart as Partial<AnyStateMachine>;
  const machine: AnyStateMachine = createMachine(
    { options: { maxIterations: LONGEST_STEP }, ...config } as never,
    BUILT_IN[kind][1] as never,
  );
  return machine.provide(implementations);
}

const adoptBuiltIn = (kind: keyof Machines): AnyStateMachine => adopt(kind, BUILT_IN[kind][0]);

let defaults: Machines | undefined;

/** The machines of a bus: the user's where given, and the built-in ones elsewhere. */
export function adoptMachines(
  given: Partial<Record<ChartKind, unknown>> = {},
  report: (error: unknown) => void = console.error,
): Machines {
  defaults ??= {
    key: adoptBuiltIn('key'),
    wait: adoptBuiltIn('wait'),
    response: adoptBuiltIn('response'),
    registry: adoptBuiltIn('registry'),
  };
  const machines = { ...defaults };
  for (const [kind, chart] of Object.entries(given)) {
    if (kind !== 'key' && kind !== 'wait' && kind !== 'response') {
      throw badInput('A name in machines', 'key, wait or response', kind);
    }
    if (chart === undefined) continue;
    if (!isObject(chart) || !chart.states)
      throw badInput(`machines.${kind}`, 'an XState machine or chart', chart);
    try {
      machines[kind] = adopt(kind, chart);
      reportAsyncActions(machines[kind], report);
      // XState looks an initial state up only when it is read.
      nodesOf(machines[kind].root).map((node) => node.initial);
    } catch (cause) {
      throw new QuickListenerTypeError(`The ${kind} chart is refused: ${(cause as Error).message}`, {
        cause,
      });
    }
  }
  return machines;
}
