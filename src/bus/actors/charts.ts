import { assign, createMachine, type AnyStateMachine } from 'xstate';
import { keyChart, keyImplementations, type Step } from '../../../machines/key.js';
import { registryChart, registryImplementations } from '../../../machines/registry.js';
import { responseChart, responseImplementations } from '../../../machines/response.js';
import { waitChart, waitImplementations } from '../../../machines/wait.js';
import { readCountingGuard, type CountingGuard } from '../support/counting-guards.js';
import { badInput } from '../api/describe.js';
import { QuickListenerTypeError } from '../api/errors.js';
import { isObject, isThenable } from '../support/values.js';
import { isCacheable, StepCache } from './step-cache.js';
import {
  actionsOf,
  isFixedDelay,
  isPlainFunction,
  mapEnqueued,
  nameOf,
  nodesOf,
  transitionsOf,
} from './xstate-internals.js';

/** The charts that a user can replace. */
export type ChartKind = 'key' | 'wait' | 'response';

/** A chart that is ready for a bus to run. */
export interface AdoptedChart {
  /** The chart as it was given. */
  readonly config: AnyStateMachine['config'];
  /** Runs it with the bus's facts, such as `key` and `countMembers`, added to its context. */
  readonly machine: AnyStateMachine;
  readonly steps: StepCache | undefined;
  /** The events that it names. */
  readonly events: readonly string[];
  /** Set if it watches or holds its key's broadcasts: the events of `TRAFFIC` that it asks for. */
  readonly traffic: readonly string[] | undefined;
  readonly countingGuards: readonly CountingGuard[];
  /** Whether it names the action `resend`. */
  readonly resends: boolean;
  /** Whether it holds no code of a user's. */
  readonly isBuiltIn: boolean;
  /** Whether it needs an actor from its start: its steps are not cached, or a user's action may use `self`. */
  readonly needsActor: boolean;
}

export type Charts = Record<ChartKind, AdoptedChart>;

type Report = (error: unknown) => void;

const BUILT_IN: Record<ChartKind | 'registry', [chart: object, implementations: object]> = {
  key: [keyChart, keyImplementations],
  wait: [waitChart, waitImplementations],
  response: [responseChart, responseImplementations],
  registry: [registryChart, registryImplementations],
};

/** What a chart gets if it names `bus.*`. */
const BASIC_TRAFFIC = ['bus.broadcast', 'bus.success', 'bus.failure'];

/** The events by which the bus tells a key chart or a policy of its broadcasts. */
export const TRAFFIC = [...BASIC_TRAFFIC, 'bus.offer', 'bus.expire'];

export const isHoldingTag = (tag: string): boolean => tag === 'holds' || tag === 'holdsLatest';

/** A ring of eventless transitions would freeze the program. After this many in one step, the actor crashes. */
const LONGEST_STEP = 1000;

// This is an entry action and not a context function, because XState's development build warns of one of those
// whenever an actor is made inside an action.
const addFacts = /* @__PURE__ */ assign(({ event }) =>
  event.type === 'xstate.init' ? (event.input as object) : {},
);

/**
 * Copies the `field` of a config with each action watched. XState ignores what an action returns, so the failure of an
 * async one would be an unhandled rejection.
 */
function watchActions<Part>(part: Part, report: Report, field = ''): Part {
  if (typeof part === 'function' && /^(entry|exit|actions)$/.test(field)) {
    if (!isPlainFunction(part)) return mapEnqueued(part, (each) => watchActions(each, report, field));
    const watched = (...parameters: unknown[]): void => {
      const result = part(...parameters);
      if (isThenable(result)) result.then(undefined, report);
    };
    return Object.defineProperty(watched, 'name', { value: part.name }) as Part;
  }
  if (Array.isArray(part)) return part.map((each: unknown) => watchActions(each, report, field)) as Part;
  if (!isObject(part) || !/^(|named|states|on\w*|after|always|invoke|initial)$/.test(field)) return part;
  // The names of states, events and implementations are the user's, and say nothing of what is under them.
  const fieldOf = (name: string): string =>
    field === 'named' ? 'actions' : /^(states|on|after)$/.test(field) ? '' : name;
  return Object.fromEntries(
    Object.entries(part).map(([name, value]) => [name, watchActions(value, report, fieldOf(name))]),
  ) as Part;
}

function implement({ counts, span, holdsFor }: CountingGuard): (step: Step) => boolean {
  return ({ context, event }) => {
    if (counts === 'age') return holdsFor(event.age ?? 0);
    if (counts === 'delivered') return holdsFor(context.countDelivered?.(span) ?? 0);
    return holdsFor((counts === 'held' ? context.countHeld : context.countRunning)?.() ?? 0);
  };
}

/** The guards of a chart that have no implementation and whose names say what they count. */
function countingGuardsOf({ root, implementations }: AnyStateMachine): [string, CountingGuard][] {
  const names = nodesOf(root)
    .flatMap(transitionsOf)
    .map(({ guard }) => guard);
  return [...new Set(names)].flatMap((name) => {
    const guard = typeof name === 'string' && !implementations.guards[name] && readCountingGuard(name);
    return guard ? [[name, guard] as [string, CountingGuard]] : [];
  });
}

/** Readies a machine or a plain chart to be run. `report` is given for a user's, and gets its async actions' failures. */
export function adopt(given: object, builtIn: object = {}, report?: Report): AdoptedChart {
  const { config = given as never, implementations } = given as Partial<AnyStateMachine>;
  const own = report ? watchActions(config, report) : config;
  const actions = report ? watchActions(implementations?.actions, report, 'named') : implementations?.actions;
  const build = (changes: object): AnyStateMachine =>
    createMachine({ ...own, ...changes } as never, builtIn as never).provide({
      ...implementations,
      actions,
    } as never);
  const { entry = [], options } = own as { entry?: unknown; options?: { maxIterations?: number } };
  const most = options?.maxIterations as number;
  const bare = build({});
  const counting = builtIn === keyImplementations ? countingGuardsOf(bare) : [];
  const guards = Object.fromEntries(counting.map(([name, guard]) => [name, implement(guard)]));
  const plain = bare.provide({ guards } as never);
  const machine = build({
    entry: [addFacts, entry].flat(),
    options: { ...options, maxIterations: most < Infinity ? most : LONGEST_STEP },
  }).provide({ guards } as never);
  // Reading `initial` makes XState look that state up, and so throw now if it is missing.
  const nodes = nodesOf(machine.root).filter((node) => node.initial);
  const events = [...new Set(nodes.flatMap(transitionsOf).map(({ eventType }) => eventType))].filter(Boolean);
  const steps = isCacheable(plain) ? new StepCache(plain, machine) : undefined;
  const asked = TRAFFIC.filter(
    (type) => events.includes(type) || (events.includes('bus.*') && BASIC_TRAFFIC.includes(type)),
  );
  const traffic =
    asked[0] || counting[0] || nodes.some(({ tags }) => tags.some(isHoldingTag)) ? asked : undefined;
  const resends = nodes.flatMap(actionsOf).some((action) => nameOf(action) === 'resend');
  const isOwn = (action: unknown): boolean =>
    typeof action === 'string' ? Object.hasOwn(actions ?? {}, action) : !isFixedDelay(action);
  const needsActor = !steps || nodesOf(plain.root).flatMap(actionsOf).some(isOwn);
  return {
    config,
    machine,
    steps,
    events,
    traffic,
    countingGuards: counting.map(([, guard]) => guard),
    resends,
    isBuiltIn: !report,
    needsActor,
  };
}

const builtIn: Partial<Record<ChartKind | 'registry', AdoptedChart>> = {};

export const builtInChart = (kind: ChartKind | 'registry'): AdoptedChart =>
  (builtIn[kind] ??= adopt(...BUILT_IN[kind]));

/** The user's charts where given, and those of `base` or the built-in ones elsewhere. `place` names the option. */
export function adoptCharts(
  given: Partial<Record<ChartKind, unknown>>,
  report: Report,
  base?: Charts,
  place = 'machines',
): Charts {
  const charts = {
    key: builtInChart('key'),
    wait: builtInChart('wait'),
    response: builtInChart('response'),
    ...base,
  };
  for (const [kind, chart] of Object.entries(given) as [ChartKind, unknown][]) {
    if (!Object.hasOwn(charts, kind)) throw badInput(`A name in ${place}`, 'key, wait or response', kind);
    if (chart !== undefined) charts[kind] = adoptGiven(kind, chart, report, `${place}.${kind}`);
  }
  return charts;
}

/** Readies one chart of a user's, which was found at `place` in the options. */
export function adoptGiven(
  kind: ChartKind,
  chart: unknown,
  report: Report,
  place: string,
  subject = `The ${kind} chart`,
): AdoptedChart {
  if (!isObject(chart) || !chart.states) throw badInput(place, 'an XState machine or chart', chart);
  try {
    return adopt(chart, BUILT_IN[kind][1], report);
  } catch (cause) {
    throw new QuickListenerTypeError(`${subject} is refused: ${(cause as Error).message}`, { cause });
  }
}
