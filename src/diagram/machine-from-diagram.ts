import { createMachine, type AnyStateMachine, type MachineImplementationsSimplified } from 'xstate';
import { badInput } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { isWithin, pathOf, type Outline, type Transition } from './outline.js';
import { readPurpose } from './purpose.js';
import { readOutline } from './read.js';
import { unwrap } from './unwrap.js';

// A diagram has no types, so its context and events are as loose as XState's `AnyStateMachine` has them.
type Loose = MachineImplementationsSimplified<
  Parameters<AnyStateMachine['resolveState']>[0]['context'],
  Parameters<AnyStateMachine['transition']>[1]
>;

/**
 * The functions behind the names in a diagram, as XState takes them.
 * @example { guards: { isTemporary: ({ context }) => context.key.startsWith('tmp:') }, delays: { grace: 500 } }
 */
export type DiagramImplementations = Partial<Pick<Loose, 'actions' | 'guards' | 'delays'>>;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && !Array.isArray(value);

function checkImplementations(given: unknown): void {
  const refuse = (part: string, expected: string, received: unknown): never => {
    throw badInput(`machineFromDiagram(): ${part}`, expected, received);
  };
  if (!isRecord(given)) return refuse('the implementations', 'an object', given);
  for (const [sort, group = {}] of Object.entries(given)) {
    if (!['actions', 'guards', 'delays'].includes(sort)) {
      refuse('a name in the implementations', 'actions, guards or delays', sort);
    }
    if (!isRecord(group)) return refuse(sort, 'an object', group);
    for (const [name, value] of Object.entries(group)) {
      const isDelay = sort === 'delays';
      if (typeof value === 'function' || (isDelay && typeof value === 'number' && value >= 0)) continue;
      refuse(`${sort}.${name}`, isDelay ? 'a function or a number of milliseconds' : 'a function', value);
    }
  }
}

function transitionConfig(source: Outline, { target, guard, actions, isLocal }: Transition): object {
  return {
    ...(guard && { guard }),
    ...(actions.length > 0 && { actions }),
    ...(target && { target: target.parent === source.parent ? target.name : `#${pathOf(target).join('.')}` }),
    ...(isWithin(target, source) && !isLocal && { reenter: true }),
  };
}

function stateConfig(state: Outline): object {
  const config: Record<string, unknown> = state.isFinal ? { type: 'final' } : {};
  for (const list of ['tags', 'entry', 'exit'] as const)
    if (state[list].length > 0) config[list] = state[list];
  for (const transition of state.transitions) {
    const { field, key } = transition.trigger;
    const holder = (key === undefined ? config : (config[field] ??= {})) as Record<string, object[]>;
    (holder[key ?? field] ??= []).push(transitionConfig(state, transition));
  }
  if (!state.initial) return config;
  const states = Object.fromEntries(state.children.map((child) => [child.name, stateConfig(child)]));
  return { ...config, initial: state.initial.name, states };
}

/**
 * Builds a machine from a Mermaid state diagram, given as text or as a file's bytes. A bus supplies the
 * built-in actions and guards, so `implementations` holds only your own. A refusal has the `line` at fault.
 * @example createBus({ machines: { key: machineFromDiagram(readFileSync('key.mmd')) } });
 */
export function machineFromDiagram(
  diagram: string | Uint8Array,
  implementations: DiagramImplementations = {},
): AnyStateMachine {
  checkImplementations(implementations);
  const body = unwrap(diagram);
  const chart = readOutline(body);
  const meta = readPurpose(body.comments);
  const config = { id: chart.name, ...(Object.keys(meta).length > 0 && { meta }), ...stateConfig(chart) };
  return createMachine(config, implementations as never);
}
