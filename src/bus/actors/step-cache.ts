import {
  initialTransition,
  transition,
  type AnyActorScope,
  type AnyEventObject,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type StateValue,
} from 'xstate';
import type { Delays } from '../support/delays.js';
import {
  actionsOf,
  isFixedDelay,
  isPlainFunction,
  nodesOf,
  transitionsOf,
  withContext,
} from './xstate-internals.js';

type Implementation = (step: object) => unknown;

/** A state value, with the steps from it that have been taken, by event type. */
interface State {
  readonly snapshot: AnyMachineSnapshot;
  readonly steps: Map<string, Step>;
}

/** What XState does after some guards' answers: it asks `guard` next, or else runs `actions` and enters `target`. */
export interface Step {
  readonly answers: readonly number[];
  readonly guard: Implementation | undefined;
  readonly next: Step[];
  readonly target: State;
  readonly actions: readonly Implementation[];
  /** The delays that it starts, and those (with a `sendId`) that it cancels. */
  readonly delays: readonly DelayChange[];
  readonly staysPut: boolean;
  readonly changesNothing: boolean;
  /** Whether it ends the chart. */
  readonly isLast: boolean;
}

type DelayChange = { sendId: string } | { id: string; delay: number; event: AnyEventObject };

/** Keeps the delays of one run of a chart. */
interface Runner {
  readonly delays: Delays | undefined;
  startDelay(id: unknown, milliseconds: number, event: AnyEventObject): void;
}

/**
 * Whether each step depends only on the state, the event's type and the answers of named guards, all of which are
 * asked before any action runs.
 */
export function isCacheable(machine: AnyStateMachine): boolean {
  const { actions, guards } = machine.implementations;
  const isNamed = (name: unknown, named: object): boolean =>
    typeof name === 'string' && isPlainFunction(named[name as never]);
  return (
    typeof machine.config.context !== 'function' &&
    nodesOf(machine.root).every(
      (node) =>
        ['always', 'invoke', 'onDone', 'output', 'route'].every((field) => !(field in node.config)) &&
        node.type !== 'history' &&
        node.initial.actions.length === 0 &&
        node.initial.target[0]?.type !== 'final' &&
        actionsOf(node).every(
          (action) => isPlainFunction(action) || isNamed(action, actions) || isFixedDelay(action),
        ) &&
        transitionsOf(node).every(
          ({ guard, eventType }) =>
            (!guard || isNamed(guard, guards)) && !/^\*|^xstate\.(\*|done\.(\*|state))/.test(eventType),
        ),
    )
  );
}

/** Asks XState for each step of a chart once, through its pure functions, and remembers the answer. */
export class StepCache {
  readonly #states = new Map<string, State>();
  readonly #machine: AnyStateMachine;
  /** A copy of the chart for learning steps. Its guards give the scripted `#answers`, and list the real ones in `#asked`. */
  readonly #probe: AnyStateMachine;
  readonly #first: Step;
  #answers: readonly number[] = [];
  #asked: Implementation[] = [];

  /** `chart` is as the user drew it. `machine` is the bus's version, to which the snapshots must belong. */
  constructor(chart: AnyStateMachine, machine: AnyStateMachine) {
    const guards = Object.entries(chart.implementations.guards).map(([name, guard]) => [
      name,
      () => !!this.#answers[this.#asked.push(guard as Implementation) - 1],
    ]);
    this.#machine = machine;
    this.#probe = chart.provide({ guards: Object.fromEntries(guards) as never });
    this.#first = this.#learn([]);
  }

  initial(context: object): AnyMachineSnapshot {
    return withContext(this.#first.target.snapshot, context);
  }

  /** Runs the actions of the initial state. */
  begin({ context }: AnyMachineSnapshot, input: object, runner: Runner, scope?: AnyActorScope): void {
    run(this.#first, context as object, { type: 'xstate.init', input }, runner, scope);
  }

  /** Asks the guards which step an event leads to. If it gives nothing, the step is the machine's to take. */
  find(snapshot: AnyMachineSnapshot, event: AnyEventObject): Step | undefined {
    const context = snapshot.context as object;
    const { type } = event;
    const state = this.#stateOf(snapshot.value as StateValue);
    let step = state.steps.get(type);
    if (!step) {
      // These end an actor by XState's own rules.
      if (/^xstate\.(stop|error)/.test(type)) return undefined;
      state.steps.set(type, (step = this.#learn([], state, type)));
    }
    try {
      while (step.guard) {
        const answer: number = step.guard({ context, event }) ? 1 : 0;
        step = step.next[answer] ??= this.#learn([...step.answers, answer], state, type);
      }
    } catch {
      // The machine asks the guard again, and turns its failure into the actor's crash.
      return undefined;
    }
    return step;
  }

  /** Runs a step's actions, and gives the next snapshot. */
  take(
    step: Step,
    snapshot: AnyMachineSnapshot,
    event: AnyEventObject,
    runner: Runner,
    scope?: AnyActorScope,
  ): AnyMachineSnapshot {
    const context = snapshot.context as object;
    run(step, context, event, runner, scope);
    return step.staysPut ? snapshot : withContext(step.target.snapshot, context);
  }

  #stateOf(value: StateValue): State {
    const name = typeof value === 'string' ? value : JSON.stringify(value);
    let state = this.#states.get(name);
    if (!state) {
      state = { snapshot: this.#machine.resolveState({ value, context: {} }), steps: new Map() };
      this.#states.set(name, state);
    }
    return state;
  }

  #learn(answers: readonly number[], from?: State, type?: string): Step {
    const probe = this.#probe;
    const asked: Implementation[] = (this.#asked = []);
    this.#answers = answers;
    const [{ value }, actions] = (from
      ? transition(probe, probe.resolveState({ value: from.snapshot.value as StateValue, context: {} }), {
          type,
        })
      : initialTransition(probe)) as unknown as [
      { value: StateValue },
      { type: string; params: DelayChange; exec: Implementation }[],
    ];
    const isDelay = ({ type }: { type: string }): boolean => /^xstate\.(raise|cancel)$/.test(type);
    const target = this.#stateOf(value);
    return {
      answers,
      guard: asked[answers.length],
      next: [],
      target,
      actions: actions.filter((action) => !isDelay(action)).map(({ exec }) => exec),
      delays: actions.filter(isDelay).map(({ params }) => params),
      staysPut: target === from,
      changesNothing: target === from && actions.length === 0,
      isLast: target.snapshot.status === 'done',
    };
  }
}

/** The delays come last, since XState too puts them off until the step's other actions have run. */
function run(
  { actions, delays }: Step,
  context: object,
  event: AnyEventObject,
  runner: Runner,
  scope?: AnyActorScope,
): void {
  for (const action of actions) action({ context, event, self: scope?.self, system: scope?.system });
  for (const change of delays) {
    if ('sendId' in change) runner.delays?.cancel(change.sendId);
    else runner.startDelay(change.id, change.delay, change.event);
  }
}
