import { onAbort } from '../support/abort.js';
import type { Completion } from '../delivery/completion.js';
import type { Core } from '../parts.js';
import type { BusEvent, Keys } from '../api/event.js';
import type { KeyLife } from '../keys/key-life.js';
import type { Scope } from './scope.js';
import { createSelector, type SelectOptions, type Selector } from '../api/selector.js';

/** What a handle starts and can dispose: a listener, a stream, a wait or a feed. */
export abstract class Member {
  readonly order: number;
  /** The id of the first broadcast that it can hear. */
  readonly since: number;
  // Plain fields and not clean-up closures: V8 makes a function literal that is assigned to a field long-lived,
  // and with it all that it refers to, which doubled the cost of a request.
  #scope: Scope | undefined;
  #unwatch: (() => void) | undefined;
  #unlist: (() => void) | undefined;
  #lives: KeyLife[] | undefined;

  constructor(
    readonly core: Core,
    readonly keys: Keys,
  ) {
    this.order = core.nextOrder++;
    this.since = core.queue.nextId;
  }

  /** How many events it holds for later. */
  get backlog(): number {
    return 0;
  }

  /** The handle's `dispose()`. */
  abstract dispose(): void;

  protected abstract abort(reason: unknown): void;

  /** Takes a done event, which closes it or only passes by. Tells whether it took any notice. */
  abstract receiveDone(event: BusEvent, isClosed: boolean, completion: Completion | undefined): boolean;

  /** Whether it was on its keys when the broadcast was made, and still is. */
  hears(event: BusEvent): boolean {
    return this.isJoined && this.since <= event.id;
  }

  protected get isJoined(): boolean {
    return this.#unlist !== undefined;
  }

  /** Lets the handle and the signal end it. */
  protected own(scope: Scope | undefined, signal: AbortSignal | undefined): void {
    scope?.members.add(this);
    this.#scope = scope;
    this.#unwatch = signal && onAbort(signal, () => this.abort(signal.reason));
  }

  /** Joins its keys, which keeps them active. `unlist` takes it out of its audience when it leaves. */
  protected join(unlist: () => void): void {
    const { core, keys } = this;
    if (!keys?.length) core.unkeyed.add(this);
    this.#unlist = unlist;
    this.#lives = keys?.map((key) => core.keyring.join(key, this));
    // An action of a key's chart may have disposed it meanwhile.
    if (!this.#unlist) this.#lives?.forEach((life) => life.leave(this));
  }

  /** Stops hearing. It can still hold a backlog, which the handle and the signal can drop. */
  protected leave(): void {
    const unlist = this.#unlist;
    if (!unlist) return;
    this.#unlist = undefined;
    unlist();
    this.core.unkeyed.delete(this);
    this.#lives?.forEach((life) => life.leave(this));
  }

  protected release(): void {
    this.#scope?.members.delete(this);
    this.#unwatch?.();
    this.#unwatch = undefined;
    this.leave();
  }

  protected createSelector(options: SelectOptions): Selector | undefined {
    return createSelector(options, (event) => this.core.tap?.({ type: 'mismatch', event }));
  }
}
