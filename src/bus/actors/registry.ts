import type { AnyActorRef } from 'xstate';
import type { Reporter } from '../api/notes.js';
import { afterGraceUnless } from '../support/tasks.js';
import { LinkedList } from '../support/linked-list.js';
import type { Clock } from '../support/timer.js';
import { builtInChart, type AdoptedChart } from './charts.js';
import { Child, type ActorNote, type Parent, type Subject } from './child.js';
import { forgetActors, scheduleByActor } from './xstate-internals.js';

/** Runs a bus's root actor and keeps its children. */
export class Registry implements Parent {
  /** Kept here because XState's `spawn` copies the parent's `children` each time, which is quadratic. */
  readonly children = new LinkedList<Child>();
  root: Child | undefined;
  stepsUnderWay = 0;
  #actors = 0;
  /** Whether nothing has begun since a null-key `done()`. */
  #isShutDown = true;

  constructor(
    readonly clock: Clock,
    readonly monitor: Reporter<ActorNote>,
  ) {}

  /**
   * Makes a child. The caller begins it, so that no action of a user's runs inside the registry's own step. A wait
   * (`mayBeBrief`) gets its actor only once it lasts or is observed, if its chart allows that. With `wasCalledEarlier`, the call
   * that it runs for was made earlier, perhaps before a null-key `done()`.
   */
  spawn(
    kind: string,
    chart: AdoptedChart,
    facts: object,
    subject: Subject,
    mayBeBrief?: boolean,
    wasCalledEarlier?: boolean,
  ): Child {
    const child = new Child(this, kind, chart, facts, subject);
    child.link = this.children.add(child);
    if (!wasCalledEarlier) this.#isShutDown = false;
    if (!mayBeBrief || chart.needsActor || this.monitor.trace) this.#giveActor(child);
    else
      afterGraceUnless(
        () => child.isOver,
        () => this.ensureActor(child),
      );
    return child;
  }

  ensureActor(child: Child): void {
    if (child.actor) return;
    this.#giveActor(child);
    child.begin();
  }

  shutDown(): void {
    this.#isShutDown = true;
    this.root?.send({ type: 'shutdown' });
  }

  forget(child: Child): void {
    if (child === this.root) this.root = undefined;
    else if (child.link?.item) {
      this.children.remove(child.link);
      if (child.actor) this.#actors--;
      // XState tells a parent of a child that ends or crashes, but not of one that is stopped.
      if (child.snapshot.status === 'stopped') this.root?.send({ type: `xstate.done.actor.${child.kind}` });
    }
  }

  #giveActor(child: Child): void {
    const create = (parent: AnyActorRef): unknown => child.createActor(parent);
    (this.root ?? this.#startRoot()).send({ type: 'spawn', create });
    this.#actors++;
    child.observeActor();
    // An actor that comes late must not undo the shutdown of a null-key `done()` since its call.
    if (this.#isShutDown) this.shutDown();
  }

  #startRoot(): Child {
    const facts = { countChildren: () => this.#actors };
    const root = (this.root = new Child(this, 'registry', builtInChart('registry'), facts));
    const actor = root.createActor();
    scheduleByActor(actor, this.clock);
    forgetActors(actor);
    root.observeActor();
    root.begin();
    return root;
  }
}
