import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import type { Chart } from '../../src/bus/api/bus.js';

interface Arrow {
  target?: string;
  actions?: string[];
}

/** A state as the diagram reader gives it: each arrow is in a list, and each name of a tag or action too. */
export interface Node {
  id?: string;
  initial?: string;
  type?: string;
  tags?: string[];
  entry?: string[];
  on?: Record<string, Arrow[]>;
  after?: Record<string, Arrow[]>;
  states?: Record<string, Node>;
}

export interface Mutant {
  name: string;
  chart: Node;
}

const TAGS = ['admits', 'delivers', 'evictable', 'drains', 'holds', 'holdsLatest'];
const ACTIONS = ['armDeadline', 'resolve', 'reject', 'timeOut'];

export const readBack = (chart: Chart): Node => machineFromDiagram(diagramFromMachine(chart)).config as Node;

const statesOf = (node: Node, above: string[] = []): [path: string[], state: Node][] =>
  Object.entries(node.states ?? {}).flatMap(([name, state]) => [
    [[...above, name], state] as [string[], Node],
    ...statesOf(state, [...above, name]),
  ]);

const arrowListsOf = ({ on = {}, after = {} }: Node): [string, Arrow[]][] => [
  ...Object.entries(on),
  ...Object.entries(after).map(([delay, arrows]): [string, Arrow[]] => [`after ${delay}`, arrows]),
];

/** Each edit of one state, as its name and what makes it. */
function* editsOf(root: Node, path: string[], state: Node): Generator<[string, () => unknown]> {
  const isKeyChart = root.id === 'key';
  const actions = root.id === 'response' ? [...ACTIONS, 'resend'] : ACTIONS;
  function* swaps(list: string[] = []): Generator<[string, () => unknown]> {
    for (const [index, action] of list.entries()) {
      yield [`drop ${action}`, () => list.splice(index, 1)];
      for (const other of actions.filter((each) => each !== action))
        yield [`swap ${action} for ${other}`, () => (list[index] = other)];
    }
  }
  yield* swaps(state.entry);
  for (const tag of isKeyChart ? TAGS : []) {
    const { tags = [] } = state;
    if (tags.includes(tag)) yield [`drop the tag ${tag}`, () => tags.splice(tags.indexOf(tag), 1)];
    else yield [`add the tag ${tag}`, () => (state.tags = [...tags, tag])];
  }
  for (const [trigger, arrows] of arrowListsOf(state)) {
    for (const [index, arrow] of arrows.entries()) {
      const name = arrows.length > 1 ? `${trigger} (${index + 1})` : trigger;
      const drop = (): void => {
        arrows.splice(index, 1);
        if (arrows.length === 0)
          delete (state.on?.[trigger] ? state.on : state.after)?.[trigger.replace('after ', '')];
      };
      yield [`drop ${name}`, drop];
      yield* swaps(arrow.actions);
      for (const [to] of statesOf(root)) {
        const target = `#${root.id}.${to.join('.')}`;
        const isSibling = to.slice(0, -1).join() === path.slice(0, -1).join();
        if (arrow.target !== target && !(isSibling && arrow.target === to.at(-1)))
          yield [`lead ${name} to ${to.join('.')}`, () => (arrow.target = target)];
      }
    }
  }
}

/** Each chart that one edit makes of this one: an arrow dropped or led elsewhere, a tag dropped or added, an action dropped or swapped. */
export function mutantsOf(chart: Node): Mutant[] {
  const allEdits = (root: Node): [string, () => unknown][] =>
    statesOf(root).flatMap(([path, state]) =>
      [...editsOf(root, path, state)].map(([name, edit]): [string, () => unknown] => [
        `in ${path.join('.')}, ${name}`,
        edit,
      ]),
    );
  return allEdits(chart).map(([name], index) => {
    const copy = structuredClone(chart);
    allEdits(copy)[index]?.[1]();
    return { name, chart: copy };
  });
}

/** The same chart with each state given the name of the next, so that no name says what its state is. */
export function renamed(chart: Node): { chart: Node; rename: (path: string) => string } {
  const names = statesOf(chart).map(([path]) => path.at(-1) as string);
  const next = (name: string): string => names[(names.indexOf(name) + 1) % names.length] as string;
  const rename = (path: string): string =>
    path
      .split('.')
      .map((name) => (name.startsWith('#') ? name : next(name)))
      .join('.');
  const copy = structuredClone(chart);
  for (const node of [copy, ...statesOf(copy).map(([, state]) => state)]) {
    if (node.initial) node.initial = next(node.initial);
    if (node.states)
      node.states = Object.fromEntries(
        Object.entries(node.states).map(([name, state]) => [next(name), state]),
      );
    for (const arrow of arrowListsOf(node).flatMap(([, arrows]) => arrows))
      arrow.target &&= rename(arrow.target);
  }
  return { chart: copy, rename };
}
