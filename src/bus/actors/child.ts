import {
  createActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyActorScope,
  type AnyEventObject,
  type AnyMachineSnapshot,
} from 'xstate';
import type { Reporter } from '../api/notes.js';
import type { Link } from '../support/linked-list.js';
import type { AdoptedChart } from './charts.js';

export type Snapshot = AnyMachineSnapshot;

/** What a chart runs for: a key's life, a wait, or a part of an optional entry point. */
export interface Subject {
  /** Called after the actor starts and after each event that it is sent. */
  onStep(snapshot: Snapshot): void;
  /** Called when an action or guard throws, which ends the actor. */
  onCrash(error: unknown): void;
}

export type ActorNote =
  | { type: 'spawn'; child: Child }
  /** An actor started, took an event (`cause`), ended or crashed. Its state may be the same as before. */
  | { type: 'step'; child: Child; cause: AnyEventObject | undefined };

/** What a child needs of its registry. */
export interface Parent {
  readonly monitor: Reporter<ActorNote>;
  forget(child: Child): void;
}

/**
 * One run of a chart. To XState it is the logic of an actor, and that actor's observer. Until it has an actor, it
 * takes the chart's cached steps by itself.
 */
export class Child {
  actor: AnyActorRef | undefined;
  /** Its place among the registry's children. */
  link: Link<Child> | undefined;
  /** Whether it is starting or in the middle of a step, so that its state is about to change. */
  isStepping = true;
  /** Its snapshot while it has no actor, and the one that a late actor starts from. */
  #early: Snapshot | undefined;
  #cause: AnyEventObject | undefined;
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

  /** An actor that crashed as it began has none. */
  hasTag(tag: string): boolean {
    return (this.snapshot as Partial<Snapshot>).hasTag?.(tag) === true;
  }

  /** Runs the initial state's actions. */
  begin(): void {
    if (this.actor) {
      this.actor.start();
      return;
    }
    this.#early = this.getInitialSnapshot();
    try {
      this.chart.steps?.begin(this.#early, this.#facts);
    } catch (error) {
      this.#early = { ...this.#early, status: 'error', error };
      this.error(error);
    }
  }

  send(event: AnyEventObject): void {
    const { actor, snapshot } = this;
    if (snapshot.status !== 'active') return;
    if (actor) return actor.send(event);
    this.#early = this.chart.steps?.take(snapshot, event);
    this.subject?.onStep(this.snapshot);
    if (this.isOver) this.complete();
  }

  /** The id is fixed because a machine caches each `xstate.done.actor.<id>` that it sees, for good. */
  createActor(parent?: AnyActorRef): AnyActorRef {
    return (this.actor = createActor(this as AnyActorLogic, { parent, id: this.kind }));
  }

  follow(): void {
    this.#parent.monitor.trace?.({ type: 'spawn', child: this });
    this.actor?.subscribe(this);
  }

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
    else if (!this.#early) steps.begin(snapshot, this.#facts, scope);
  }

  transition(snapshot: Snapshot, event: AnyEventObject, scope: AnyActorScope): Snapshot {
    const { machine, steps } = this.chart;
    // Only the machine tells an inspector which arrows it took. The registry has nothing to show.
    const isInspected = this.#parent.monitor.trace && this.subject;
    this.#cause = event;
    this.isStepping = true;
    return (
      (!isInspected && steps?.take(snapshot, event, scope)) ||
      (machine.transition(snapshot, event, scope) as Snapshot)
    );
  }

  next(snapshot: Snapshot): void {
    this.#endStep();
    this.subject?.onStep(snapshot);
  }

  error(error: unknown): void {
    this.#endStep();
    this.subject?.onCrash(error);
    this.complete();
    this.#parent.monitor.report(error);
  }

  complete(): void {
    this.#parent.forget(this);
  }

  #endStep(): void {
    const cause = this.#cause;
    this.#cause = undefined;
    this.isStepping = false;
    this.#parent.monitor.trace?.({ type: 'step', child: this, cause });
  }
}
