import { soon } from '../bus/support/tasks.js';
import { QuickListenerData, type Bus } from '../index.js';

/** A listener that was removed while an `emit` that it must still hear was under way. */
export interface Leaver {
  /** How many of the bus's listeners on this key are its own. */
  countOn(key: string): number;
  dispose(): void;
}

// A property of the bus, since a `WeakMap` makes short-lived emitters several times as costly to collect.
const COURIER = Symbol('courier');

/** Broadcasts and flushes for all the emitters of one bus, and knows which of their emits are under way. */
export class Courier {
  /** The key of each `emit` since the queue was last empty. */
  readonly keysUnderWay: string[] = [];
  readonly #leavers: Leaver[] = [];
  /** How many `emitAsync` calls are pending on each key. */
  readonly #gathering = new Map<string, number>();
  #isFlushing = false;
  /** While an `emit` is flushing: the first thing that a listener threw, if any. */
  #thrown: unknown[] | undefined;

  static of(bus: Bus & { [COURIER]?: Courier }): Courier {
    return (bus[COURIER] ??= new Courier(bus));
  }

  private constructor(readonly bus: Bus) {}

  emit(key: string, data: unknown): void {
    this.#deliver(key, () => this.bus(key).broadcast(QuickListenerData(data)));
  }

  /** Gives what the listeners returned. Like `Promise.all`, it rejects with the first failure alone. */
  async gather(key: string, data: unknown): Promise<unknown[]> {
    this.#countGathering(key, 1);
    try {
      let results: Promise<unknown[]> | undefined;
      this.#deliver(key, () => (results = this.bus(key).requestAll(QuickListenerData(data))), false);
      return (await results) as unknown[];
    } catch (error) {
      throw error instanceof AggregateError ? error.errors[0] : error;
    } finally {
      this.#countGathering(key, -1);
    }
  }

  isGathering(key: string | null): boolean {
    return this.#gathering.has(key as string);
  }

  /** Keeps a listener's failure for the `emit` that is flushing to throw. It cannot if there is none, or it has one. */
  keepThrown(error: unknown): boolean {
    return this.#thrown?.length === 0 && this.#thrown.push(error) > 0;
  }

  disposeAfterEmits(leaver: Leaver): void {
    this.#leavers.push(leaver);
  }

  /** Whether the bus has a listener on this very key that would hear a new broadcast. */
  hasListenerOn(key: string): boolean {
    const leaving = this.#leavers.reduce((count, leaver) => count + leaver.countOn(key), 0);
    return this.bus.stats(key).listeners > leaving;
  }

  #deliver(key: string, broadcast: () => unknown, throwsFailure = true): void {
    const { bus } = this;
    const isNested = this.#isFlushing;
    // What was queued earlier goes first, so that its failures are not taken for this call's.
    if (!isNested) bus.flush();
    broadcast();
    this.keysUnderWay.push(key);
    if (isNested) return;
    const thrown: unknown[] = [];
    if (throwsFailure) this.#thrown = thrown;
    this.#isFlushing = true;
    try {
      bus.flush();
    } finally {
      this.#isFlushing = false;
      this.#thrown = undefined;
      // Inside a callback of the bus, `flush` does nothing. The queue has come to this broadcast by the next microtask.
      if (bus.stats().queued > 0) soon(() => this.#finish());
      else this.#finish();
    }
    if (thrown.length > 0) throw thrown[0];
  }

  #finish(): void {
    this.keysUnderWay.length = 0;
    if (this.#leavers.length > 0) for (const leaver of this.#leavers.splice(0)) leaver.dispose();
  }

  #countGathering(key: string, change: number): void {
    const count = (this.#gathering.get(key) ?? 0) + change;
    if (count > 0) this.#gathering.set(key, count);
    else this.#gathering.delete(key);
  }
}
