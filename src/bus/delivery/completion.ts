import type { BusEvent } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Sharer } from './branch.js';
import type { Gathering } from './gathering.js';

/** Whoever waits for the response to one broadcast. */
export interface Asker {
  readonly isWaiting: boolean;
  /** Calls back once, when the waiting has stopped. */
  whenOver(reaction: () => void): void;
  /** Aborts if it goes away with no result. */
  readonly signal?: AbortSignal;
  readonly hasTimedOut?: boolean;
  /** With `hasTimedOut`, the error of that. */
  readonly ownError?: unknown;
}

/** Follows the callbacks of one broadcast until all have finished. */
export interface Completion {
  /** The callbacks that were called, and the checks that threw. */
  reached: number;
  /** Set for a broadcast whose sender fails if nobody can answer. */
  readonly asker?: Asker | undefined;
  /** Set if each listener's response is wanted. */
  readonly gathering?: Gathering | undefined;
  /** Set if the listeners are to run one by one. */
  readonly series?: Sharer | undefined;
  /** For a request, a sentence on the last thing that kept it from a listener. */
  refusal?: string | undefined;
  readonly onFinish?: (() => void) | undefined;
  hold(): void;
  release(): void;
  endTurn(): void;
  /** Takes a failure of a callback. `isReported` tells that the listener's `onStreamError` has had it. */
  fail(error: unknown, event: BusEvent, isReported: boolean): void;
}

/** A completion that reports failures at once. */
export class PlainCompletion implements Completion {
  reached = 0;
  asker: Asker | undefined;
  gathering: Gathering | undefined;
  refusal: string | undefined;
  /** Starts at one, for the broadcast's own turn in the queue. */
  #unfinished = 1;

  constructor(
    readonly monitor: Pick<Reporter, 'report'>,
    readonly onFinish?: () => void,
  ) {}

  hold(): void {
    this.#unfinished++;
  }

  release(): void {
    if (--this.#unfinished === 0) this.finish();
  }

  endTurn(): void {
    this.release();
  }

  fail(error: unknown, event: BusEvent, isReported: boolean): void {
    if (!isReported) this.monitor.report(error, event);
  }

  protected finish(): void {
    this.onFinish?.();
  }
}
