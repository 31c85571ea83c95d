import type { Context } from '../support/async-context.js';
import { LinkedList, type Link } from '../support/linked-list.js';
import type { Scope } from './scope.js';

/** Why something held will not be run. */
export type Drop = 'dropped' | 'closed';

interface Entry {
  readonly context: Context;
  readonly task: (drop?: Drop) => void;
  /** It may start when fewer calls than this are running. */
  readonly startsBelow: number;
  /** Its place in the handle's order, while it waits for the handle to catch up. */
  catchUpStep?: Link<() => void> | undefined;
}

/** What one listener has yet to get, because its handle is paused or it is running all the calls that it may. */
export class Backlog {
  /** How many of the listener's calls are running. It is counted only under a `concurrency`. */
  running = 0;
  readonly #entries = new LinkedList<Entry>();
  readonly #scope: Scope;

  constructor(
    scope: Scope,
    readonly concurrency = Infinity,
  ) {
    this.#scope = scope;
  }

  get isEmpty(): boolean {
    return this.#entries.size === 0;
  }

  get isFull(): boolean {
    return this.running >= this.concurrency;
  }

  /**
   * Calls `task` once, in `context`: when it may start, or when it is dropped. With `isEnd` it waits for every running
   * call. Returns a function that drops it if it is still waiting.
   */
  add(context: Context, isEnd: boolean, task: Entry['task']): () => void {
    const entry = { context, task, startsBelow: isEnd ? 1 : this.concurrency };
    const link = this.#entries.add(entry);
    if (this.#scope.isHoldingBack) this.#awaitCatchUp(entry);
    return () => link.item && this.#withdraw(link);
  }

  /** Starts all that can start. */
  advance(): void {
    for (
      let entry;
      (entry = this.#entries.first?.item) && !entry.catchUpStep && this.running < entry.startsBelow;
    ) {
      if (this.#scope.pauses > 0) this.#awaitCatchUp(entry);
      else this.takeOldest();
    }
  }

  takeOldest(drop?: Drop): void {
    this.#take(this.#entries.first as Link<Entry>, drop);
  }

  #withdraw(link: Link<Entry>): void {
    const { catchUpStep } = link.item as Entry;
    const next = link.next?.item;
    // The next entry may have been relying on this one to be started again when the handle resumes.
    if (catchUpStep && next && !next.catchUpStep) this.#awaitCatchUp(next);
    this.#take(link, 'closed');
  }

  #take(link: Link<Entry>, drop?: Drop): void {
    const { context, task, catchUpStep } = link.item as Entry;
    this.#entries.remove(link);
    if (catchUpStep) this.#scope.held.remove(catchUpStep);
    context.runInAsyncScope(task, undefined, drop);
  }

  #awaitCatchUp(entry: Entry): void {
    entry.catchUpStep = this.#scope.held.add(() => {
      entry.catchUpStep = undefined;
      this.advance();
    });
  }
}
