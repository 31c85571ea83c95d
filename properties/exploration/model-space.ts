import { policyListOf } from '../harness/policy-charts.js';
import { Listener } from '../model/listeners.js';
import { Model } from '../model/model.js';
import type { Wait } from '../model/waits.js';
import type { Call } from '../programs/calls.js';
import { printCalls } from '../programs/print-calls.js';
import type { ModelRule } from '../rules.js';
import { explore, type Move, type Space, type State } from './explore.js';
import { isFromOutside, MICROTASKS, ModelRun } from './model-state.js';
import type { Bounds, Scope } from './scopes.js';

/** A longer walk saves little more, and makes a failure slower to shrink. */
const LONGEST_WALK = 40;

export interface Facts {
  name: string;
  /** What is wrong with this state itself. */
  faults: string[];
  /** What must come to an end with no further call. */
  owed: string[];
}

export type Graph = State<Facts>[];

function amountsOf({ model }: ModelRun): Bounds {
  return {
    listeners: [...model.owned].filter(({ kind }) => kind === 'listener').length,
    waits: model.waits.pending.size + (model.streams.at(-1)?.reads.length ?? 0),
    queued: model.queue.length,
    running: model.pendingCallbacks.length,
    held:
      [...model.owned].flatMap(({ backlog = [] }) => backlog).length +
      model.policies.running().flatMap(({ held }) => held).length,
  };
}

/** Whether a call is worth making, and leads to no state outside the bounds once the queue has been delivered. */
function isInScope(call: Call, run: ModelRun, bounds: Bounds): boolean {
  const { model } = run;
  const amounts = amountsOf(run);
  const hasRoom = (amount: keyof Bounds): boolean => amounts[amount] < bounds[amount];
  const queued = model.queue.filter(({ event }) => event.type !== 'done').length;
  const canSend =
    hasRoom('queued') &&
    (bounds.running === 0 || amounts.running + queued < bounds.running) &&
    (bounds.held === 0 || amounts.held + queued < bounds.held);
  if (isFromOutside(call) && !run.isAtRest) return false;
  switch (call.op) {
    case 'listen':
      return hasRoom('listeners');
    case 'broadcast':
      return canSend;
    case 'stream':
    case 'events':
      // Only the newest can be read.
      return ![...model.owned].some(({ kind }) => kind === 'stream');
    case 'request':
    case 'requestAll':
    case 'broadcastAndWait':
      return canSend && hasRoom('waits');
    case 'waitForNewData':
    case 'waitForNewEvent':
    case 'waitForResponse':
    case 'settled':
    case 'next':
      return hasRoom('waits');
    case 'shutdown':
      // Which of two finishes the keys is not specified.
      return hasRoom('waits') && ![...model.waits.pending].some(({ options }) => options.op === 'shutdown');
    case 'done':
      return hasRoom('queued');
    case 'pause':
      return model.handle(call).pauses === 0;
    case 'finish':
      return amounts.running > 0;
    case 'advance':
      return model.clock.timers.size > 0;
    default:
      return true;
  }
}

function factsOf(run: ModelRun): Facts {
  const { keys, waits, present, owned, retained, queue, limits, clock } = run.model;
  const listeners = [...owned].filter((member) => member instanceof Listener);
  const open = keys.lives.filter(({ isClosing }) => !isClosing);
  const wrongIf = {
    'a key has two actors that accept receivers': new Set(open.map(({ key }) => key)).size < open.length,
    'more keys are idle than maxIdleKeys allows':
      open.filter(({ members }) => members.size === 0).length > limits.maxIdleKeys,
    'a receiver is on a key that has ended': [...present].some(({ lives }) =>
      lives.some((life) => !keys.lives.includes(life)),
    ),
    'a listener runs more calls than its concurrency allows': listeners.some(
      ({ running, options }) => running > (options.concurrency ?? Infinity),
    ),
    'a backlog is longer than its maxBacklog': listeners.some(
      ({ backlog, options }) => backlog.length > (options.maxBacklog ?? Infinity),
    ),
    'an event is retained though nobody retains':
      retained.size > 0 && ![...owned].some(({ kind }) => kind === 'retainer'),
    'a policy that delivers still holds a broadcast when microtasks have run':
      run.isAtRest &&
      run.model.policies.running().some((each) => each.hasTag('delivers') && each.held.length > 0),
    'a timer is overdue': [...clock.timers].some(({ due }) => due < clock.now()),
    'something is queued when microtasks have run': run.isAtRest && queue.length > 0,
  };
  const isTimed = ({ options }: Wait): boolean => options.timeout !== undefined;
  const stream = run.model.streams.at(-1);
  const owedIf = {
    'a done()': keys.lives.length > open.length || queue.some(({ event }) => event.type === 'done'),
    'a wait with a timeout': [...waits.pending].some(isTimed),
    'a read with a timeout': stream?.options.timeout !== undefined && stream.reads.length > 0,
  };
  const thatHold = (claims: object): string[] =>
    Object.entries(claims).flatMap(([claim, holds]) => (holds ? claim : []));
  return { name: run.name(), faults: thatHold(wrongIf), owed: thatHold(owedIf) };
}

function starterOf({
  options: { policies = {}, schemas = {} } = {},
  setUp = [],
  calls,
}: Scope): () => ModelRun {
  const lists = Object.fromEntries(
    Object.entries(policies).map(([pattern, list]) => [pattern, policyListOf(list)]),
  );
  const canRespondLate = calls.some(({ op }) => op === 'respond');
  return () => {
    const model = Object.assign(new Model(), { schemas });
    model.policies.lists = lists;
    return new ModelRun(model, setUp, canRespondLate);
  };
}

/** Each state that the model can reach in a scope. */
export function exploreModel(scope: Scope): Promise<Graph> {
  const moves = scope.calls.map((call): Move => [call]);
  const space: Space<ModelRun, Facts> = {
    start: starterOf(scope),
    play(run, move) {
      run.play(move);
      return true;
    },
    nameOf: (run) => run.name(),
    visit: (run) => ({
      moves: [
        ...moves.filter(([call]) => isInScope(call as Call, run, scope.bounds)),
        ...(run.isAtRest ? [] : [MICROTASKS]),
      ],
      facts: factsOf(run),
    }),
  };
  return explore(space);
}

/** Moves as a program: a call shares its tick with the next, unless microtasks run between them. */
export const callsOf = ({ setUp = [] }: Scope, moves: readonly Move[]): Call[] => [
  ...setUp,
  ...moves.flatMap(([call], index): Call[] => {
    if (!call) return [];
    return [moves[index + 1]?.length && !isFromOutside(call) ? { ...call, sameTick: true } : call];
  }),
];

const after = (scope: Scope, moves: readonly Move[]): string =>
  `after:\n  ${printCalls(callsOf(scope, moves)).join('\n  ')}`;

export const safetyFaults = (scope: Scope, graph: Graph): string[] =>
  graph.flatMap(({ facts, path }) => facts.faults.map((fault) => `${fault}, ${after(scope, path)}`));

/**
 * Finds the states from which a `done()` or a timeout may never end: the program makes no further call, and either
 * nothing can happen, or microtasks, callbacks and time can go round in a cycle.
 */
export function progressFaults(scope: Scope, graph: Graph): string[] {
  const unproven = new Set(graph.filter(({ facts }) => facts.owed.length > 0));
  for (let size = Infinity; unproven.size < size;) {
    size = unproven.size;
    for (const state of unproven) {
      const next = state.next.filter((_, index) => state.moves[index]?.every(isFromOutside));
      if (next.length > 0 && next.every((each) => each && !unproven.has(each))) unproven.delete(state);
    }
  }
  return [...unproven].map(
    ({ facts, path }) => `${facts.owed.join(' and ')} may never end, ${after(scope, path)}`,
  );
}

/**
 * Walks that between them take each transition, and how often each rule applied in one. A walk enters states by
 * other ways than the search did, so it throws if two states were merged that have different futures.
 */
export function walksThrough(
  scope: Scope,
  graph: Graph,
): { walks: Call[][]; applied: Map<ModelRule, number> } {
  const taken = new Map(graph.map((state) => [state, 0]));
  const applied = new Map<ModelRule, number>();
  const walks: Call[][] = [];
  const startRun = starterOf(scope);
  const isOpen = (state: State<Facts>): boolean => (taken.get(state) as number) < state.moves.length;
  for (const start of graph) {
    while (isOpen(start)) {
      const run = startRun();
      const moves = [...start.path];
      for (const move of moves) run.play(move);
      for (let state = start; isOpen(state) && moves.length < start.path.length + LONGEST_WALK;) {
        const index = taken.get(state) as number;
        taken.set(state, index + 1);
        moves.push(state.moves[index] as Move);
        run.model.applied.clear();
        run.play(moves.at(-1) as Move);
        for (const rule of run.model.applied) applied.set(rule, (applied.get(rule) ?? 0) + 1);
        state = state.next[index] as State<Facts>;
        if (run.name() !== state.facts.name)
          throw new Error(
            `Two states were merged that differ, ${after(scope, moves)}\n${run.name()}\n${state.facts.name}`,
          );
      }
      walks.push(callsOf(scope, moves));
    }
  }
  return { walks, applied };
}
