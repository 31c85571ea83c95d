import { createMachine, type AnyStateMachine, type AnyStateNode, type AnyTransitionDefinition } from 'xstate';
import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { QuickListenerTypeError } from '../bus/api/errors.js';
import type { Trigger } from './label.js';
import { faultOfName, type Sort } from './names.js';
import { createOutline, isWithin, MOST_BLOCKS, type Outline, type Transition } from './outline.js';

/** Fields that a diagram draws, or that have no effect on behaviour. */
const COMMON_FIELDS = ['id', 'type', 'initial', 'states', 'description', 'meta'];
const CHART_FIELDS = [...COMMON_FIELDS, 'version', 'types', 'schemas'];
const STATE_FIELDS = [...COMMON_FIELDS, 'tags', 'entry', 'exit', 'on', 'after', 'always', 'onDone'];

function refuse(node: AnyStateNode, problem: string): never {
  const place = node.parent ? `state "${node.path.join('.')}"` : 'its top level';
  throw new QuickListenerTypeError(`The chart cannot be drawn, because of ${place}: ${problem}.`);
}

function nameOf(node: AnyStateNode, sort: Sort, reference: unknown): string {
  const name = isObject(reference) && reference.params === undefined ? reference.type : reference;
  if (typeof name !== 'string')
    refuse(node, `each ${sort} must be a name, not a function or one with params`);
  const fault = faultOfName(sort, name);
  return fault ? refuse(node, fault) : name;
}

const namesOf = (node: AnyStateNode, sort: Sort, references: unknown): string[] =>
  [references ?? []].flat().map((reference) => nameOf(node, sort, reference));

function checkDrawable(node: AnyStateNode): void {
  if (node.type === 'parallel' || node.type === 'history')
    refuse(node, `a diagram has no ${node.type} states`);
  for (const [field, value] of Object.entries(node.config)) {
    const isEmpty = value === undefined || (isObject(value) && Object.keys(value).length === 0);
    if (isEmpty || (node.parent ? STATE_FIELDS : CHART_FIELDS).includes(field)) continue;
    refuse(node, `a diagram has no place for "${field}" there`);
  }
  if (node.initial.actions.length > 0) refuse(node, 'a diagram has no place for the actions of "initial"');
  if (node.type === 'final' && (node.transitions.size > 0 || node.always || node.config.initial)) {
    refuse(node, 'a final state cannot have transitions or inner states');
  }
}

function triggerOf(node: AnyStateNode, transition: AnyTransitionDefinition): Trigger {
  const { eventType, delay } = transition as { eventType: string; delay?: string | number };
  if (eventType === '') return { field: 'always' };
  if (eventType === `xstate.done.state.${node.id}`) {
    if (Object.values(node.states).some(({ type }) => type === 'final')) return { field: 'onDone' };
    refuse(node, '"onDone" needs a final state inside');
  }
  if (delay === undefined) return { field: 'on', key: nameOf(node, 'event', eventType) };
  return {
    field: 'after',
    key: /^\d{1,15}$/.test(`${delay}`) ? `${delay}` : nameOf(node, 'delay', `${delay}`),
  };
}

function transitionsOf(node: AnyStateNode, outlines: Map<AnyStateNode, Outline>): Transition[] {
  return [...node.transitions.values(), node.always ?? []].flatMap((candidates) => {
    // XState never gets past a candidate with no guard, and the reader refuses what would follow one.
    const last = candidates.findIndex(({ guard }) => !guard);
    return (last < 0 ? candidates : candidates.slice(0, last + 1)).map((transition) => {
      const [first, second] = transition.target ?? [];
      if (second || first === node.machine.root) refuse(node, 'an arrow must lead to one named state');
      const target = first && outlines.get(first);
      return {
        trigger: triggerOf(node, transition),
        guard: transition.guard ? nameOf(node, 'guard', transition.guard) : undefined,
        actions: namesOf(node, 'action', transition.actions),
        isLocal: !transition.reenter && isWithin(target, outlines.get(node) as Outline),
        target,
      };
    });
  });
}

function rootOf(chart: Chart): AnyStateNode {
  if (!isObject(chart) || !isObject(chart.states) || Object.keys(chart.states).length === 0) {
    throw badInput('diagramFromMachine(): the chart', 'an XState machine or config with states', chart);
  }
  try {
    const { root } = createMachine(((chart as Partial<AnyStateMachine>).config ?? chart) as never);
    return root as AnyStateNode;
  } catch (cause) {
    throw new QuickListenerTypeError(`The chart cannot be drawn: ${(cause as Error).message}`, { cause });
  }
}

/** The outline of a machine or config. It refuses whatever a diagram would lose. */
export function outlineOfChart(chart: Chart, name?: string): Outline {
  const root = rootOf(chart);
  const outlines = new Map([[root, createOutline(name ?? root.id)]]);
  const names = new Set<string>();
  let blocks = 0;
  for (const [node, outline] of outlines) {
    checkDrawable(node);
    if (node.parent && node.type === 'compound' && ++blocks > MOST_BLOCKS) {
      refuse(node, `a diagram can have ${MOST_BLOCKS} blocks at most`);
    }
    for (const child of Object.values(node.states)) {
      if (names.has(child.key))
        refuse(child, 'another state has its name, and Mermaid would draw them as one');
      names.add(child.key);
      const inner = createOutline(nameOf(child, 'state', child.key), outline);
      outline.children.push(inner);
      outlines.set(child, inner);
    }
  }
  for (const [node, outline] of outlines) {
    outline.initial = outlines.get(node.initial.target[0] as AnyStateNode);
    outline.isFinal = node.type === 'final';
    outline.tags.push(...namesOf(node, 'tag', node.tags));
    // From the config, because XState adds the timers of `after` to a node's own lists.
    outline.entry.push(...namesOf(node, 'action', node.config.entry));
    outline.exit.push(...namesOf(node, 'action', node.config.exit));
    outline.transitions.push(...transitionsOf(node, outlines));
  }
  return outlines.get(root) as Outline;
}
