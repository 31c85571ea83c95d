import { QuickListenerData } from '../../src/index.js';
import { SAME, SHIFT } from '../programs/samples.js';
import type { Entry, Keys } from './trace.js';

export interface RecordingOptions {
  /** The time on the buses' clock. */
  now: () => number;
  /** An `AsyncLocalStorage`. Without one, no context is recorded. */
  contexts?:
    { run<Result>(name: string, task: () => Result): Result; getStore(): string | undefined } | undefined;
  /** How many times a response chart may send one request. Default: 1. */
  attempts?: number | undefined;
  /**
   * Whether keys run on a user's chart. Any call may then cause a key's end, so `onDone` has no wrong context, and a
   * broadcast can be kept from a key's members while others hear it.
   */
  chartsEndKeys?: boolean | undefined;
  /** How many policies a key has at most. Each may hold a backlog. */
  policiesOnKey?: number | undefined;
  /** Whether one bus's broadcasts take one route to each other bus, and go to no group. Their order is then judged. */
  hasOneRoute?: boolean | undefined;
  /** The buses that must each account for a broadcast. Default: any one may. */
  destinations?: ((bus: string, keys: Keys) => readonly string[] | undefined) | undefined;
}

/** Keeps a trace, and names what is in it. */
export class Scribe {
  readonly trace: Entry[] = [];
  readonly #counts = new Map<string, number>();

  readonly #signals = new Map<string, AbortSignal>();

  constructor(readonly options: RecordingOptions) {}

  add(entry: Entry): void {
    this.trace.push(entry);
  }

  /** The signal is looked at and not listened to, since a run counts the abort listeners that a bus leaves. */
  leavesAtAbort(receiver: string, signal: AbortSignal): void {
    this.#signals.set(receiver, signal);
  }

  protected noteAborts(): void {
    for (const [receiver, { aborted }] of this.#signals) {
      if (aborted && this.#signals.delete(receiver)) this.add({ type: 'left', receiver });
    }
  }

  /**
   * A broadcast is known by its payload, which is all that stays the same across a bridge. So each needs a payload
   * of its own, and one with no data or with `null` is not followed.
   */
  nameOf(payload: unknown): string | undefined {
    const value = payload instanceof QuickListenerData ? payload.value : payload;
    if (value === undefined || value === null || value === SAME) return undefined;
    if (typeof value === 'number') return `broadcast ${value % SHIFT}`;
    return `broadcast ${value instanceof Error ? `Error(${value.message})` : JSON.stringify(value)}`;
  }

  /** Gives `listener 1`, `listener 2` and so on. */
  newName(kind: string): string {
    this.#counts.set(kind, (this.#counts.get(kind) ?? 0) + 1);
    return `${kind} ${this.#counts.get(kind)}`;
  }

  /** Makes a call in an async context of its own. */
  within<Result>(name: string, call: () => Result): Result {
    const { contexts } = this.options;
    return contexts ? contexts.run(name, call) : call();
  }
}
