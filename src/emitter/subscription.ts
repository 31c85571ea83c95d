import { isThenable } from '../bus/support/values.js';
import { QuickListenerData, type DataEvent, type Handle, type PatternHandle } from '../index.js';
import type { Courier, Leaver } from './courier.js';

/** A listener as it was added. The wrapper that `once` adds has the user's function as `listener`. */
export type RawListener = ((...list: unknown[]) => unknown) & { listener?: RawListener };

type Respond = ((response: unknown) => void) & { readonly signal?: AbortSignal | undefined };

export interface Plan {
  readonly listener: RawListener;
  /** A new handle, which the subscription owns. */
  readonly handle: Handle | PatternHandle;
  /** Whether the handle hears a key. */
  readonly hears: (key: string) => boolean;
  readonly priority: number;
  /** Whether its result answers only `emitAsync`, and not the bus's own requests. */
  readonly isWatcher: boolean;
  /** Calls the listener. */
  readonly call: (data: unknown, key: string | null) => unknown;
  /** Takes a rejection that no caller waits for, in place of the bus. */
  readonly onRejection?: ((error: unknown, data: unknown) => void) | undefined;
  /** Called when `done()` has closed it. */
  readonly onDone: () => void;
}

/** One listener of an emitter, as a listener of the bus. */
export class Subscription implements Leaver {
  readonly #courier: Courier;
  #isRunning = false;
  #isLeaving = false;

  constructor(
    courier: Courier,
    readonly plan: Plan,
  ) {
    this.#courier = courier;
    const { listener, handle, priority, onDone } = plan;
    const hear = (data: unknown, respond: Respond, { key }: Pick<DataEvent, 'key'>): unknown =>
      this.#hear(data, respond, key);
    // The bus sends an `Error` to `onError`, and on the key 'error' that is what the listener is for.
    const onError = handle.keys?.[0] === 'error' ? hear : undefined;
    handle.listen(hear, { priority, onDone, onError, name: (listener.listener ?? listener).name });
  }

  /** As in Node, the listener still hears each `emit` that was called before this. */
  remove(): void {
    const { keysUnderWay } = this.#courier;
    const hasHeardAll = this.#isRunning && keysUnderWay.length === 1;
    if (hasHeardAll || !keysUnderWay.some(this.plan.hears)) return this.dispose();
    try {
      // A listener hears only broadcasts made after it was added, so this one ends the other just before the first.
      this.plan.handle.listen(() => this.dispose(), { passive: true, priority: Infinity, name: 'off' });
      this.#isLeaving = true;
      this.#courier.disposeAfterEmits(this);
    } catch {
      // The key's chart admits no new listener.
      this.dispose();
    }
  }

  countOn(key: string): number {
    return this.#isLeaving && this.plan.handle.keys?.[0] === key ? 2 : 0;
  }

  dispose(): void {
    this.#isLeaving = false;
    this.plan.handle.dispose();
  }

  #hear(data: unknown, respond: Respond, key: string | null): unknown {
    let result: unknown;
    this.#isRunning = true;
    try {
      result = this.plan.call(data, key);
    } catch (error) {
      // Only a request has a signal, and the bus rejects that with what is thrown.
      if (respond.signal || !this.#courier.keepThrown(error)) throw error;
      // `emit` will throw it. An error response tells policies and the viewer of the failure, and logs nothing.
      return respond(QuickListenerData.error(error));
    } finally {
      this.#isRunning = false;
    }
    if (!isThenable(result)) return this.#answer(result, respond, key);
    return Promise.resolve(result).then(
      (value) => this.#answer(value, respond, key),
      (error: unknown) => {
        if (respond.signal || !this.plan.onRejection) throw error;
        this.plan.onRejection(error, data);
        respond(QuickListenerData.error(error));
      },
    );
  }

  /** `emitAsync` lists every result. A request of the bus takes the first, so one who has none must keep quiet. */
  #answer(result: unknown, respond: Respond, key: string | null): void {
    const isAnswer = (result !== undefined && !this.plan.isWatcher) || this.#courier.isGathering(key);
    if (isAnswer && respond.signal) respond(QuickListenerData(result));
  }
}
