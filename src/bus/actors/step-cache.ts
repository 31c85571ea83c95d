import {
  initialTransition,
  transition,
  type AnyActorScope,
  type AnyEventObject,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type StateValue,
} from 'xstate';
import { actionsOf, isPlainFunction, nodesOf, transitionsOf, withContext } from './xstate-internals.js';

type Implementation = (step: object) => unknown;

/** A state value, with the steps from it that have been taken, by event type. */
interface State {
  readonly snapshot: AnyMachineSnapshot;
  readonly steps: Map<string, Step>;
}

/** What XState does after some guards' answers: it asks `guard` next, or else runs `actions` and enters `target`. */
interface Step {
  readonly answers: readonly number[];
  readonly guard: Implementation | undefined;
  readonly next: Step[];
  readonly target: State;
  readonly actions: readonly Implementation[];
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
        actionsOf(node).every((action) => isPlainFunction(action) || isNamed(action, actions)) &&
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
  /** The chart with guards that give `#answers` in turn, and note in `#asked` who they stand for. */
  readonly #probe: AnyStateMachine;
  readonly #first: Step;
  #answers: readonly number[] = [];
  #asked: Implementation[] = [];

  /** `machine` runs `chart`, and is the one that the snapshots belong to. */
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
  begin({ context }: AnyMachineSnapshot, input: object, scope?: AnyActorScope): void {
    run(this.#first, context as object, { type: 'xstate.init', input }, scope);
  }

  /** Takes a step, with its actions. If it gives nothing, no action has run and the step is the machine's to take. */
  take(
    snapshot: AnyMachineSnapshot,
    event: AnyEventObject,
    scope?: AnyActorScope,
  ): AnyMachineSnapshot | undefined {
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
      // The machine words a guard's failure.
      return undefined;
    }
    run(step, context, event, scope);
    return step.target === state ? snapshot : withContext(step.target.snapshot, context);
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
      : initialTransition(probe)) as unknown as [{ value: StateValue }, { exec: Implementation }[]];
    return {
      answers,
      guard: asked[answers.length],
      next: [],
      target: this.#stateOf(value),
      actions: actions.map(({ exec }) => exec),
    };
  }
}

function run({ actions }: Step, context: object, event: AnyEventObject, scope?: AnyActorScope): void {
  for (const action of actions) action({ context, event, self: scope?.self, system: scope?.system });
}
