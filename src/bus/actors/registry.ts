import { createActor, type AnyActorRef, type AnyMachineSnapshot, type AnyStateMachine } from 'xstate';
import type { Core } from '../parts.js';
import { startTimer } from '../support/timer.js';

/** What an actor runs for: a key's life, a wait, or a part of an optional entry point. */
export interface Subject {
  /** Called after the actor starts and after each event that it is sent. */
  onStep(snapshot: AnyMachineSnapshot): void;
  /** Called when an action or guard throws, which ends the actor. */
  onCrash(error: unknown): void;
}

/** An actor of a bus, and the observer of that actor. */
export class Child {
  actor!: AnyActorRef;
  readonly #core: Core;

  constructor(
    core: Core,
    readonly kind: string,
    readonly machine: AnyStateMachine,
    readonly subject: Subject | undefined,
  ) {
    this.#core = core;
  }

  get snapshot(): AnyMachineSnapshot {
    return this.actor.getSnapshot() as AnyMachineSnapshot;
  }

  /** The name of the top-level state. An actor that crashed as it began has none. */
  get state(): string | undefined {
    const value = this.snapshot.value as string | object | undefined;
    return typeof value === 'object' ? Object.keys(value)[0] : value;
  }

  send(event: { type: string; [field: string]: unknown }): void {
    if (this.snapshot.status === 'active') this.actor.send(event);
  }

  follow(): void {
    this.#core.tap?.({ type: 'spawn', child: this });
    this.actor.subscribe(this);
  }

  next(snapshot: AnyMachineSnapshot): void {
    this.#core.tap?.({ type: 'step', child: this });
    this.subject?.onStep(snapshot);
  }

  error(error: unknown): void {
    this.#core.tap?.({ type: 'step', child: this });
    this.subject?.onCrash(error);
    this.complete();
    this.#core.report(error);
  }

  complete(): void {
    const { registry } = this.#core;
    if (this === registry.root) registry.root = undefined;
    else registry.children.delete(this);
  }
}

/**
 * Makes an actor whose context is its chart's own plus the bus's facts. A context function would do that, but
 * XState's development build warns of one whenever an actor is made inside an action, ours or an app's.
 */
function createWithFacts(
  machine: AnyStateMachine,
  options: { input: object; [name: string]: unknown },
): AnyActorRef {
  const { input } = options;
  const config = machine.config as { context?: unknown };
  const own = config.context;
  try {
    config.context = own ? Object.assign({}, typeof own === 'function' ? own({ input }) : own, input) : input;
  } catch {
    // The chart's own function stays in place, to fail again as this actor's crash.
  }
  const actor = createActor(machine, options);
  config.context = own;
  return actor;
}

/** Runs a bus's root actor and keeps its children. */
export class Registry {
  /** Kept here because XState's `spawn` copies the parent's `children` each time, which is quadratic. */
  readonly children = new Set<Child>();
  root: Child | undefined;
  readonly #core: Core;

  constructor(core: Core) {
    this.#core = core;
  }

  /** Makes an actor. The caller starts it, so that no action of a user's runs inside the registry's. */
  spawn(kind: string, machine: AnyStateMachine, input: object, subject: Subject): Child {
    const child = new Child(this.#core, kind, machine, subject);
    // The id is fixed because a machine caches each `xstate.done.actor.<id>` that it sees, for good.
    const create = (parent: AnyActorRef): void => {
      child.actor = createWithFacts(machine, { parent, id: kind, input });
    };
    (this.root ?? this.#startRoot()).send({ type: 'spawn', create });
    this.children.add(child);
    child.follow();
    return child;
  }

  #startRoot(): Child {
    const { clock, machines } = this.#core;
    const root = (this.root = new Child(this.#core, 'registry', machines.registry, undefined));
    root.actor = createWithFacts(machines.registry, {
      input: { countChildren: () => this.children.size },
      id: 'registry',
      clock: {
        setTimeout: (fire: () => void, delay: number) => startTimer(clock, delay, fire),
        clearTimeout: (cancel: () => void) => cancel(),
      },
    });
    root.follow();
    root.actor.start();
    return root;
  }
}
