import fc from 'fast-check';

export const EVENTS = ['go', 'exit', 'on', 'user.mute', 'user.wake', 'größer', 'SET-UP'];
export const GUARDS = ['isReady', 'entry', 'can.go'];
export const ACTIONS = ['log', 'tags', 'local', '记录'];
const NAMES = ['idle', 'tags', 'entry', 'on', 'end', 'Ünï', '状态', 'a_1', '_x', 'states', 'notes', 'Idle'];

const some = (names) => fc.array(fc.constantFrom(...names), { maxLength: 2 });

const transition = fc.record({
  trigger: fc.oneof(
    { weight: 6, arbitrary: fc.tuple(fc.constant('on'), fc.constantFrom(...EVENTS, 'user.*', '*')) },
    {
      weight: 2,
      arbitrary: fc.tuple(fc.constant('after'), fc.constantFrom(0, 5, 1000, 1500, 60_000, 'grace')),
    },
    fc.constant(['always']),
    fc.constant(['onDone']),
  ),
  target: fc.option(fc.nat(), { nil: undefined }),
  guard: fc.option(fc.constantFrom(...GUARDS), { nil: undefined, freq: 2 }),
  actions: some(ACTIONS),
  reenter: fc.boolean(),
});

const state = fc.record({
  parent: fc.option(fc.nat(), { nil: undefined, freq: 2 }),
  initial: fc.nat(),
  isFinal: fc.nat(4).map((roll) => roll === 4),
  tags: some(['admits', 'delivers', 'exit', 'my-tag']),
  entry: some(ACTIONS),
  exit: some(ACTIONS),
  transitions: fc.array(transition, { maxLength: 6 }),
});

function assemble([names, drafts, initial]) {
  const root = { path: 'chart', children: [], draft: { initial }, config: { id: 'chart' } };
  const nodes = [];
  for (const [index, draft] of drafts.entries()) {
    const parent = nodes[draft.parent % index] ?? root;
    const { tags, entry, exit } = draft;
    const name = names[index];
    const node = { name, path: `${parent.path}.${name}`, children: [], draft, config: { tags, entry, exit } };
    parent.children.push(node);
    nodes.push(node);
  }
  const isFinal = ({ draft, children }) => draft.isFinal && children.length === 0;
  for (const node of [root, ...nodes]) {
    const { config, children, draft } = node;
    if (children.length > 0) {
      config.initial = children[draft.initial % children.length].name;
      config.states = Object.fromEntries(children.map((child) => [child.name, child.config]));
    }
    if (isFinal(node)) config.type = 'final';
    for (const { trigger, target, ...rest } of isFinal(node) ? [] : (draft.transitions ?? [])) {
      const [field, key] = trigger;
      if (field === 'onDone' && !children.some(isFinal)) continue;
      // Steps that the chart can set off by itself need a guard, or they could go round for ever.
      const guard = rest.guard ?? (field === 'on' && key !== '*' ? undefined : GUARDS[0]);
      const list = key === undefined ? (config[field] ??= []) : ((config[field] ??= {})[key] ??= []);
      list.push({
        ...rest,
        guard,
        target: target === undefined ? target : `#${nodes[target % nodes.length].path}`,
      });
    }
  }
  return root.config;
}

/** XState configs that use all that a diagram can hold, with names that look like its keywords. */
export const arbitraryChart = fc
  .tuple(
    fc.shuffledSubarray(NAMES, { minLength: NAMES.length }),
    fc.array(state, { minLength: 1, maxLength: 8 }),
    fc.nat(),
  )
  .map(assemble);
