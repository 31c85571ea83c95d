import {
  createActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyActorScope,
  type AnyEventObject,
  type AnyMachineSnapshot,
} from 'xstate';
import type { Reporter } from '../api/notes.js';
import { Delays } from '../support/delays.js';
import type { Link } from '../support/linked-list.js';
import type { Clock } from '../support/timer.js';
import type { AdoptedChart } from './charts.js';
import type { Step, StepCache } from './step-cache.js';

export type Snapshot = AnyMachineSnapshot;

/** What a chart runs for: a key's life, a policy, a wait, or a part of an optional entry point. */
export interface Subject {
  /** Called after the chart starts and after each event that it is sent. */
  onStep(snapshot: Snapshot): void;
  /** Called when an action or guard throws, which ends the actor. */
  onCrash(error: unknown): void;
  /** Called when the chart gets its actor, which for a wait means that it has lasted. */
  onActor?(): void;
}

export type ActorNote =
  | { type: 'spawn'; child: Child }
  /** An actor started, took an event (`cause`), ended or crashed. Its state may be the same as before. */
  | { type: 'step'; child: Child; cause: AnyEventObject | undefined };

/** What a child needs of its registry. */
export interface Parent {
  readonly clock: Clock;
  readonly monitor: Reporter<ActorNote>;
  /** How many children are in the middle of a step. */
  stepsUnderWay: number;
  ensureActor(child: Child): void;
  forget(child: Child): void;
}

/**
 * One run of a chart. To XState it is both the logic of an actor and that actor's observer. A brief wait never gets an
 * actor, and takes its one cached step by itself.
 */
export class Child {
  actor: AnyActorRef | undefined;
  /** Its place among the registry's children. */
  link: Link<Child> | undefined;
  /** Made at its first delay, unless its owner has given it some. */
  delays: Delays | undefined;
  /** Whether it is starting or in the middle of a step, so that its state is about to change. */
  isStepping = true;
  /** Whether its subject is being told of a step. Until then, the actor keeps new events in its mailbox. */
  #isTelling = false;
  /** Its snapshot while it has no actor, and the one that a late actor starts from. */
  #early: Snapshot | undefined;
  #cause: AnyEventObject | undefined;
  /** The step that `send` looked up, so that its guards are not asked twice. */
  #foundStep: Step | undefined;
  readonly #parent: Parent;
  readonly #facts: object;

  constructor(
    parent: Parent,
    readonly kind: string,
    readonly chart: AdoptedChart,
    facts: object,
    readonly subject?: Subject,
  ) {
    this.#parent = parent;
    this.#facts = facts;
  }

  get snapshot(): Snapshot {
    return (this.actor?.getSnapshot() ?? this.#early) as Snapshot;
  }

  get isOver(): boolean {
    return (this.snapshot?.status ?? 'active') !== 'active';
  }

  /** The name of the top-level state. An actor that crashed as it began has none. */
  get state(): string | undefined {
    const value = this.snapshot.value as string | object | undefined;
    return typeof value === 'object' ? Object.keys(value)[0] : value;
  }

  /** An actor that crashed as it began has no tags. */
  hasTag(tag: string): boolean {
    return (this.snapshot as Partial<Snapshot>).hasTag?.(tag) === true;
  }

  /** Runs the initial state's actions. */
  begin(): void {
    if (this.actor) {
      this.#whileStepping(() => this.actor?.start());
      return;
    }
    this.#early = this.getInitialSnapshot();
    try {
      this.chart.steps?.begin(this.#early, this.#facts, this);
      this.isStepping = false;
    } catch (error) {
      this.#early = { ...this.#early, status: 'error', error };
      this.error(error);
    }
  }

  send(event: AnyEventObject): void {
    const { snapshot } = this;
    if (snapshot.status !== 'active') return;
    const step = this.isStepping || this.#isTelling ? undefined : this.#cachedSteps?.find(snapshot, event);
    if (step?.changesNothing) return this.subject?.onStep(snapshot);
    if (!this.actor && step?.isLast) {
      this.isStepping = true;
      this.#early = this.chart.steps?.take(step, snapshot, event, this);
      this.subject?.onStep(this.snapshot);
      return this.complete();
    }
    this.#parent.ensureActor(this);
    this.#foundStep = step;
    this.actor?.send(event);
  }

  /** Ends a chart that has not ended by itself. */
  stop(): void {
    if (!this.isOver) this.actor?.send({ type: 'xstate.stop' });
  }

  startDelay(id: unknown, milliseconds: number, event: AnyEventObject): void {
    (this.delays ??= new Delays(this.#parent.clock)).add(id, milliseconds, () => this.send(event));
  }

  /** The id is fixed because a machine remembers each `xstate.done.actor.<id>` that it sees, for good. */
  createActor(parent?: AnyActorRef): AnyActorRef {
    return (this.actor = createActor(this as AnyActorLogic, { parent, id: this.kind }));
  }

  observeActor(): void {
    this.#parent.monitor.trace?.({ type: 'spawn', child: this });
    this.actor?.subscribe(this);
    this.subject?.onActor?.();
  }

  // The actor's logic

  getInitialSnapshot(scope?: AnyActorScope): Snapshot {
    const { config, machine, steps } = this.chart;
    const facts = this.#facts;
    return (
      this.#early ??
      steps?.initial(config.context ? { ...(config.context as object), ...facts } : facts) ??
      (machine.getInitialSnapshot(scope as AnyActorScope, facts) as Snapshot)
    );
  }

  getPersistedSnapshot(snapshot: Snapshot): unknown {
    return this.chart.machine.getPersistedSnapshot(snapshot);
  }

  start(snapshot: Snapshot, scope: AnyActorScope): void {
    const { machine, steps } = this.chart;
    if (!steps) machine.start(snapshot);
    else if (!this.#early) steps.begin(snapshot, this.#facts, this, scope);
  }

  transition(snapshot: Snapshot, event: AnyEventObject, scope: AnyActorScope): Snapshot {
    const { machine, steps } = this.chart;
    this.#cause = event;
    this.isStepping = true;
    const step = this.#foundStep ?? this.#cachedSteps?.find(snapshot, event);
    this.#foundStep = undefined;
    return this.#whileStepping(() =>
      step && steps
        ? steps.take(step, snapshot, event, this, scope)
        : (machine.transition(snapshot, event, scope) as Snapshot),
    );
  }

  // The actor's observer

  next(snapshot: Snapshot): void {
    this.#isTelling = true;
    this.#endStep();
    this.subject?.onStep(snapshot);
    this.#isTelling = false;
  }

  error(error: unknown): void {
    this.#endStep();
    this.subject?.onCrash(error);
    this.complete();
    this.#parent.monitor.report(error);
  }

  complete(): void {
    this.delays?.cancelAll();
    this.#parent.forget(this);
  }

  /** Not while the bus is observed: only the machine tells an inspector which arrows it took. */
  get #cachedSteps(): StepCache | undefined {
    return this.#parent.monitor.trace && this.subject ? undefined : this.chart.steps;
  }

  #whileStepping<Value>(task: () => Value): Value {
    this.#parent.stepsUnderWay++;
    try {
      return task();
    } finally {
      this.#parent.stepsUnderWay--;
    }
  }

  #endStep(): void {
    const cause = this.#cause;
    this.#cause = undefined;
    this.isStepping = false;
    this.#parent.monitor.trace?.({ type: 'step', child: this, cause });
  }
}
