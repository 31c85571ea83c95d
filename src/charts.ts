import { createMachine, type AnyStateMachine } from 'xstate';
import { keyChart, keyImplementations } from '../machines/key.js';
import { registryChart, registryImplementations } from '../machines/registry.js';
import { responseChart, responseImplementations } from '../machines/response.js';
import { waitChart, waitImplementations } from '../machines/wait.js';
import { badInput, isObject } from './describe.js';
import { QuickListenerTypeError } from './errors.js';

/** The charts that a user can replace. */
export type ChartKind = 'key' | 'wait' | 'response';

export type Machines = Record<ChartKind | 'registry', AnyStateMachine>;

const BUILT_IN = {
  key: [keyChart, keyImplementations],
  wait: [waitChart, waitImplementations],
  response: [responseChart, responseImplementations],
  registry: [registryChart, registryImplementations],
} as const;

/** Rebuilds a machine or a plain chart with the built-in actions and guards under its own. */
function adopt(kind: keyof Machines, chart: object): AnyStateMachine {
  const { config = chart, implementations = {} } = chart as Partial<AnyStateMachine>;
  const machine: AnyStateMachine = createMachine({ ...config } as never, BUILT_IN[kind][1] as never);
  return machine.provide(implementations);
}

const adoptBuiltIn = (kind: keyof Machines): AnyStateMachine => adopt(kind, BUILT_IN[kind][0]);

let defaults: Machines | undefined;

/** The machines of a bus: the user's where given, and the built-in ones elsewhere. */
export function adoptMachines(given: Partial<Record<ChartKind, unknown>> = {}): Machines {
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
    } catch (cause) {
      throw new QuickListenerTypeError(`The ${kind} chart is refused: ${(cause as Error).message}`, {
        cause,
      });
    }
  }
  return machines;
}
