// A policy is a key chart whose lifecycle is always the same, so its diagram may leave that out.
import { createOutline, type Outline, type Transition } from './outline.js';

export const POLICY = 'policy';

const LIVING_TAGS = ['admits', 'evictable'];
const HOLDING_TAGS = ['holds', 'holdsLatest'];

const allStates = ({ children }: Outline): Outline[] =>
  children.flatMap((state) => [state, ...allStates(state)]);

/** A state, its first inner state, and so on down. */
const firstStates = (state: Outline | undefined): Outline[] =>
  state ? [state, ...firstStates(state.initial)] : [];

const hasTag = (states: readonly Outline[], ...wanted: string[]): boolean =>
  states.some(({ tags }) => tags.some((tag) => wanted.includes(tag)));

const isOn = ({ trigger }: Transition, event: string): boolean =>
  trigger.field === 'on' && trigger.key === event;

const seesTraffic = (states: readonly Outline[]): boolean =>
  hasTag(states, ...HOLDING_TAGS) ||
  states.some(({ transitions }) => transitions.some(({ trigger }) => trigger.key?.startsWith('bus.')));

/** A diagram that draws its own lifecycle is read as it is drawn, and so is one that is not meant for a bus. */
export function lacksLifecycle(chart: Outline): boolean {
  const states = allStates(chart);
  const isDrawn = hasTag(states, 'admits') && chart.children.some(({ isFinal }) => isFinal);
  return chart.name === POLICY && !isDrawn && (hasTag(states, 'delivers') || seesTraffic(states));
}

/** A state of the user's own that has the name of one of the lifecycle's. */
export function clashingState(chart: Outline): Outline | undefined {
  return allStates(chart).find((state) => {
    if (state.name !== 'draining' && state.name !== 'done') return false;
    const isOwn = state.name === 'done' ? state.tags.length + state.transitions.length > 0 : state.isFinal;
    const hasWayOut = state.transitions.some((arrow) => arrow.target && !isOn(arrow, 'drained'));
    return isOwn || hasWayOut || state.parent !== chart || state === chart.initial || state.initial;
  });
}

function addTags(state: Outline, tags: readonly string[]): void {
  state.tags.splice(0, Infinity, ...new Set([...tags, ...state.tags]));
}

function addArrow(state: Outline, event: string, target?: Outline): void {
  if (state.transitions.some((arrow) => isOn(arrow, event) && !arrow.guard)) return;
  const trigger = { field: 'on', key: event } as const;
  state.transitions.push({ trigger, guard: undefined, actions: [], isLocal: false, target });
}

export function addLifecycle(chart: Outline): void {
  const stateNamed = (name: string): Outline =>
    chart.children.find((state) => state.name === name) ?? createOutline(name, chart);
  const [draining, done] = [stateNamed('draining'), stateNamed('done')];
  const others = chart.children.filter((state) => state !== draining && state !== done);
  chart.children.splice(0, Infinity, ...others, draining, done);
  const isTraffic = seesTraffic(allStates(chart));
  for (const state of others.filter(({ isFinal }) => !isFinal)) {
    // The bus asks these for an arrow on `join`, lest a key stay deaf by mistake. A policy refuses on purpose.
    const needsJoin = isTraffic
      ? state === chart.initial && !hasTag(firstStates(state), 'delivers', ...HOLDING_TAGS)
      : !hasTag([state], 'delivers');
    addTags(state, LIVING_TAGS);
    if (needsJoin) addArrow(state, 'join');
    addArrow(state, 'done', draining);
    addArrow(state, 'evict', done);
  }
  addTags(draining, ['drains']);
  addArrow(draining, 'drained', done);
  done.isFinal = true;
}

function removeFrom<Item>(list: Item[], isUnwanted: (item: Item) => boolean): void {
  list.splice(0, Infinity, ...list.filter((item) => !isUnwanted(item)));
}

/** Takes out what `addLifecycle` would put in. The caller must see that adding it gives the same chart again. */
export function removeLifecycle(chart: Outline): void {
  const targets = { join: undefined, done: 'draining', evict: 'done', drained: 'done' };
  const isUsual = (arrow: Transition): boolean =>
    !arrow.guard &&
    arrow.actions.length === 0 &&
    Object.entries(targets).some(([event, target]) => isOn(arrow, event) && arrow.target?.name === target);
  for (const state of chart.children) {
    removeFrom(state.tags, (tag) => tag === 'drains' || LIVING_TAGS.includes(tag));
    removeFrom(state.transitions, isUsual);
  }
  const arrows = allStates(chart).flatMap(({ transitions }) => transitions);
  removeFrom(chart.children, (state) => {
    const isBare = [state.tags, state.entry, state.exit, state.transitions].every(
      (list) => list.length === 0,
    );
    return isBare && /^(draining|done)$/.test(state.name) && !arrows.some(({ target }) => target === state);
  });
}
