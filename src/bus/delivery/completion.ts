import type { BusEvent } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Context } from '../support/async-context.js';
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
export class Completion {
  /** The callbacks that were called, and the checks that threw. */
  reached = 0;
  /** Set for a broadcast whose sender fails if nobody can answer. */
  asker: Asker | undefined;
  /** Set if each listener's response is wanted. */
  gathering: Gathering | undefined;
  /** Set if the listeners are to run one by one. */
  series: Sharer | undefined;
  /** For a request, a sentence on the last thing that kept it from a listener. */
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

  /** Takes a failure of a callback. `isReported` tells that the listener's `onStreamError` has had it. */
  fail(error: unknown, event: BusEvent, isReported: boolean): void {
    if (!isReported) this.monitor.report(error, event);
  }

  protected finish(): void {
    this.onFinish?.();
  }
}

interface KeepingHost {
  readonly monitor: Reporter;
  readonly queue: { readonly capture: () => Context };
}

/** A completion that keeps failures while they may yet reject a promise, and reports them otherwise. */
export class PromiseCompletion extends Completion {
  #kept: [error: unknown, event: BusEvent, sender: Context][] | undefined;
  #isKeeping = true;
  /** The reason, made of the kept failures, that was offered to the wait's chart. */
  protected offer: [unknown] | undefined;

  readonly #host: KeepingHost;

  constructor(host: KeepingHost) {
    super(host.monitor);
    this.#host = host;
  }

  override fail(error: unknown, event: BusEvent, isReported: boolean): void {
    if (this.#isKeeping && !isReported) (this.#kept ??= []).push([error, event, this.#host.queue.capture()]);
    else super.fail(error, event, isReported);
  }

  protected get keptErrors(): unknown[] | undefined {
    return this.#kept?.map(([error]) => error);
  }

  /** The broadcast is being made again, which answers the failures that the chart was told of. */
  forgive(): void {
    this.stopKeeping(this.offer);
  }

  /** Reports what was kept, unless the promise rejected with it. */
  stopKeeping(rejection?: [unknown]): void {
    const kept = rejection && this.offer && Object.is(rejection[0], this.offer[0]) ? undefined : this.#kept;
    this.#isKeeping = false;
    this.#kept = undefined;
    kept?.forEach(([error, event, sender]) =>
      sender.runInAsyncScope(() => this.monitor.report(error, event)),
    );
  }
}
