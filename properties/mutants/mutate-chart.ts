import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import type { Chart } from '../../src/bus/api/bus.js';

interface Arrow {
  target?: string;
  guard?: string | undefined;
  actions?: string[];
}

/** A state as the diagram reader gives it: each arrow is in a list, and each name of a tag or action too. */
export interface Node {
  id?: string;
  meta?: { changes?: string[] };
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
  /** Whether it edits the lifecycle of a `chart policy`, which its diagram leaves out. */
  isUndrawn: boolean;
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

const deliversAt = (node: Node | undefined, [name, ...inner]: string[]): boolean =>
  !!node?.tags?.includes('delivers') || (name !== undefined && deliversAt(node?.states?.[name], inner));

type Edit = [name: string, make: () => unknown];

const OPPOSITES: Record<string, string> = { 'bus.success': 'bus.failure', 'bus.failure': 'bus.success' };
const COMPARISONS = ['<', '<=', '>', '>='];

function* guardEdits(name: string, arrow: Arrow, trigger: string): Generator<Edit> {
  const { guard } = arrow;
  if (guard) yield [`drop the guard of ${name}`, () => delete arrow.guard];
  else if (/^bus\.(broadcast|success|failure)$/.test(trigger))
    yield [`guard ${name} by isHeard`, () => (arrow.guard = 'isHeard')];
  const [, counted, comparison, limit] = /^(.*) ([<>]=?) (\d+)$/.exec(guard ?? '') ?? [];
  if (!counted) return;
  const others = [
    ...COMPARISONS.filter((other) => other !== comparison).map((other) => `${other} ${limit}`),
    ...[-1, 1].map((change) => `${comparison} ${Number(limit) + change}`),
  ];
  for (const other of others)
    yield [`guard ${name} by ${other}`, () => (arrow.guard = `${counted} ${other}`)];
}

function* triggerEdits(state: Node): Generator<Edit> {
  const { on = {}, after = {} } = state;
  const move = (arrows: Record<string, Arrow[]>, from: string, to: string): void => {
    const [moved, displaced] = [arrows[from] as Arrow[], arrows[to]];
    arrows[to] = moved;
    if (displaced) arrows[from] = displaced;
    else delete arrows[from];
  };
  for (const delay of Object.keys(after)) {
    for (const other of [Math.floor(Number(delay) / 2), Number(delay) * 2])
      yield [`make after ${delay} ${other}`, () => move(after, delay, `${other}`)];
  }
  const outcome = Object.keys(on).find((event) => event in OPPOSITES);
  if (outcome) yield ['swap success and failure', () => move(on, outcome, OPPOSITES[outcome] as string)];
  if (on['bus.broadcast'] && !outcome)
    yield ['wait for success in place of a broadcast', () => move(on, 'bus.broadcast', 'bus.success')];
}

/** Each edit of one state, as its name and what makes it. */
function* editsOf(root: Node, path: string[], state: Node): Generator<Edit> {
  const isKeyChart = root.id === 'key' || root.id === 'policy';
  const actions = root.id === 'response' ? [...ACTIONS, 'resend'] : ACTIONS;
  function* swaps(list: string[] = []): Generator<Edit> {
    for (const [index, action] of list.entries()) {
      yield [`drop ${action}`, () => list.splice(index, 1)];
      for (const other of actions.filter((each) => each !== action))
        yield [`swap ${action} for ${other}`, () => (list[index] = other)];
    }
  }
  yield* swaps(state.entry);
  yield* triggerEdits(state);
  for (const tag of isKeyChart ? TAGS : []) {
    const { tags = [] } = state;
    if (tags.includes(tag)) yield [`drop the tag ${tag}`, () => tags.splice(tags.indexOf(tag), 1)];
    // `delivers` overrules a tag that holds, so in a policy that edit could change nothing.
    else if (!(root.id === 'policy' && tag.startsWith('holds') && deliversAt(root, path)))
      yield [`add the tag ${tag}`, () => (state.tags = [...tags, tag])];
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
      yield* guardEdits(name, arrow, trigger);
      for (const [to] of statesOf(root)) {
        const target = `#${root.id}.${to.join('.')}`;
        const isSibling = to.slice(0, -1).join() === path.slice(0, -1).join();
        if (arrow.target !== target && !(isSibling && arrow.target === to.at(-1)))
          yield [`lead ${name} to ${to.join('.')}`, () => (arrow.target = target)];
      }
    }
  }
}

const LIFECYCLE_EDIT =
  /^in done,|^in draining,(?! (drop|add) the tag delivers$)|, (drop|lead) (done|evict|join)\b| to (done|draining)$|the tag (admits|evictable|drains)$/;

/**
 * Each chart that one edit makes of this one: an arrow dropped or led elsewhere, a tag dropped or added, an action dropped
 * or swapped, a guard dropped, added or changed, a delay halved or doubled, an event taken for another.
 */
export function mutantsOf(chart: Node): Mutant[] {
  const allEdits = (root: Node): Edit[] =>
    statesOf(root).flatMap(([path, state]) =>
      [...editsOf(root, path, state)].map(([name, edit]): Edit => [`in ${path.join('.')}, ${name}`, edit]),
    );
  return allEdits(chart).map(([name], index) => {
    const copy = structuredClone(chart);
    allEdits(copy)[index]?.[1]();
    return { name, chart: copy, isUndrawn: chart.id === 'policy' && LIFECYCLE_EDIT.test(name) };
  });
}

/** The same chart with each state given the name of the next, so that no name says what its state is. */
export function renamed(chart: Node): Node {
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
  if (copy.meta?.changes)
    copy.meta.changes = copy.meta.changes.map((change) => change.replace(/(?<=@).*/, rename));
  return copy;
}
