import { QuickListenerData } from '../../src/index.js';
import type { Entry, Keys } from './trace.js';

export interface RecordingOptions {
  /** The time on the buses' clock. */
  now: () => number;
  /** An `AsyncLocalStorage`. Without one, no context is recorded. */
  contexts?:
    { run<Result>(name: string, task: () => Result): Result; getStore(): string | undefined } | undefined;
  /** How many times a response chart may send one request. Default: 1. */
  attempts?: number | undefined;
  /** Whether a key chart can end a key by itself. Any call may be the cause, so `onDone` then has no wrong context. */
  chartsEndKeys?: boolean | undefined;
  /** The buses that must each account for a broadcast. Default: any one may. */
  destinations?: ((bus: string, keys: Keys) => readonly string[] | undefined) | undefined;
}

/** Keeps a trace, and names what is in it. */
export class Scribe {
  readonly trace: Entry[] = [];
  readonly #counts = new Map<string, number>();

  constructor(readonly options: RecordingOptions) {}

  add(entry: Entry): void {
    this.trace.push(entry);
  }

  /**
   * A broadcast is known by its payload, which is all that stays the same across a bridge. So each needs a payload
   * of its own, and one with no data or with `null` is not followed.
   */
  nameOf(payload: unknown): string | undefined {
    const value = payload instanceof QuickListenerData ? payload.value : payload;
    if (value === undefined || value === null) return undefined;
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
