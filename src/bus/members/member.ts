import type { BusEvent, Keys } from '../api/event.js';
import type { MemberView, Outcome } from '../api/notes.js';
import { createSelector, type SelectOptions, type Selector } from '../api/selector.js';
import type { Delivery, Receiver } from '../delivery/delivery.js';
import type { Closable, KeyLife } from '../keys/key-life.js';
import { onAbort, onAbortWeakly, reasonOf } from '../support/abort.js';
import type { Link } from '../support/linked-list.js';
import type { Pattern } from '../support/patterns.js';
import { mapFrozen } from '../support/values.js';
import type { Host } from './host.js';
import type { Scope } from './scope.js';

const NOT_LISTED = (): void => {};

let nextOrder = 0;

/** What a handle starts and can dispose: a listener, a stream, a wait or a feed. */
export abstract class Member implements Closable {
  readonly order = nextOrder++;
  readonly since: number;
  readonly keys: Keys;
  /** See `Closable`. */
  replayEarly: (() => void) | undefined;
  // These are fields and not one clean-up closure. V8 puts a function literal that is assigned to a field in its old
  // space, with all that it refers to, and that doubles the cost of a request.
  #link: Link<{ dispose(): void }> | undefined;
  #unwatch: (() => void) | undefined;
  #unlist: (() => void) | undefined;
  #lives: KeyLife[] | undefined;

  constructor(
    readonly host: Host,
    readonly scope: Scope,
    readonly priority = 0,
  ) {
    this.keys = scope.keys;
    this.since = host.queue.nextId;
  }

  get pattern(): Pattern | undefined {
    return this.scope.pattern;
  }

  get kind(): MemberView['kind'] {
    return 'other';
  }

  get backlog(): number {
    return 0;
  }

  /** The handle's `dispose()`. */
  abstract dispose(): void;

  protected abort(_reason?: unknown): void {
    this.dispose();
  }

  receiveDone(_event: BusEvent, isClosed: boolean, _delivery: Delivery): boolean {
    if (isClosed) this.dispose();
    return isClosed;
  }

  hears(id: number): boolean {
    return this.isJoined && this.since <= id;
  }

  protected get isJoined(): boolean {
    return this.#unlist !== undefined;
  }

  /** Lets the signal end it. With `isOwned`, the handle's `dispose()` can end it too. */
  protected own(signal: AbortSignal | undefined, isOwned = true): void {
    if (isOwned) this.#link = this.scope.members.add(this);
    if (!signal) return;
    const { chartFor, needAborts } = this.host;
    const abort = (): void => this.abort(reasonOf(signal));
    // A long-lived signal must not keep a dropped bus alive just to remove a listener, when nobody could tell if it did.
    const isUnnoticed =
      this.kind === 'listener' && (this.keys ?? []).every((key) => chartFor('key', [key]).isBuiltIn);
    this.#unwatch = isUnnoticed ? onAbortWeakly(signal, abort, needAborts) : onAbort(signal, abort);
  }

  /** Joins its keys, which keeps them active. `unlist` takes it out of its audience when it leaves. */
  protected join(unlist: () => void = NOT_LISTED): void {
    const { keys } = this;
    const { keyTable } = this.host;
    if (!keys?.length) keyTable.unkeyed.add(this);
    this.#unlist = unlist;
    this.host.monitor.tap?.({ type: 'join', member: this });
    this.#lives = keys ? mapFrozen(keys, (key) => keyTable.join(key, this)) : undefined;
    // An action of a key's chart may have disposed it meanwhile.
    if (!this.#unlist) this.#lives?.forEach((life) => life.leave(this));
  }

  /** Asks for what is retained once the broadcasts made so far have had their turn, so that it misses and repeats none. */
  protected queueReplay(this: Member & Receiver): void {
    const { queue, dispatcher } = this.host;
    const context = queue.capture();
    const replayed = new Set<number>();
    const replay = (): void => {
      this.replayEarly = undefined;
      context.runInAsyncScope(() => dispatcher.replay(this, context, replayed));
    };
    this.replayEarly = replay;
    queue.add('task', [], replay);
  }

  /** Counts a dropped event for the keys that it came on. */
  protected countDrop({ keys }: BusEvent): void {
    for (const life of this.#lives ?? []) if (keys?.includes(life.key) ?? true) life.dropped++;
  }

  /** Stops hearing. It can still hold a backlog, which the handle and the signal can drop. */
  protected leave(): void {
    const unlist = this.#unlist;
    if (!unlist) return;
    this.#unlist = undefined;
    unlist();
    this.host.monitor.tap?.({ type: 'leave', member: this });
    if (!this.keys?.length) this.host.keyTable.unkeyed.delete(this);
    this.#lives?.forEach((life) => life.leave(this));
  }

  /** Leaves its keys, and lets go of its handle and its signal. */
  protected release(): void {
    if (this.#link) this.scope.members.remove(this.#link);
    this.#unwatch?.();
    this.#link = this.#unwatch = undefined;
    this.leave();
  }

  protected createSelector(options: SelectOptions): Selector | undefined {
    return createSelector(options, (event) =>
      this.host.monitor.trace?.({ type: 'mismatch', event, member: this }),
    );
  }

  /** Tells the observers and the delivery what it did with an event. Returns whether it took it or kept it for later. */
  protected record(delivery: Delivery, outcome: Exclude<Outcome, 'called'>): boolean {
    this.host.monitor.trace?.({ type: 'outcome', event: delivery.event, member: this, outcome });
    return delivery.record(outcome);
  }

  protected noteFailure(error: unknown, { event }: Delivery): void {
    this.host.monitor.trace?.({ type: 'failure', error, event, member: this });
  }
}
