import { Completion } from '../delivery/completion.js';
import { attempt } from '../support/tasks.js';
import { QuickListenerData } from '../api/data.js';
import { badInput, describeCall } from '../api/describe.js';
import type { Keys } from '../api/event.js';
import { Member } from './member.js';
import type { Scope } from './scope.js';

export interface FeedOptions {
  signal?: AbortSignal;
  backpressure?: boolean;
}

interface Source {
  next(): Pulled | Promise<Pulled>;
  close(): unknown;
}

interface Pulled {
  done?: boolean | undefined;
  value?: unknown;
}

type Readable = Partial<Iterable<unknown> & AsyncIterable<unknown> & ReadableStream & { destroy(): void }>;

function open(given: unknown, keys: Keys): Source {
  const source = given as Readable | undefined;
  // Not every browser can iterate a ReadableStream, and only a reader can cancel a pending read.
  const reader = source?.getReader?.();
  if (reader) {
    const unlock = (): void => reader.releaseLock();
    reader.closed.then(unlock, unlock);
    return { next: () => reader.read(), close: () => reader.cancel() };
  }
  const iterator = source?.[Symbol.asyncIterator]?.() ?? source?.[Symbol.iterator]?.();
  if (!iterator) {
    throw badInput(
      `${describeCall('addStream', keys)}: the source`,
      'an iterable, an async iterable or a ReadableStream',
      given,
    );
  }
  return {
    next: () => iterator.next(),
    close() {
      // A Node stream's iterator puts off `return()` until its pending read ends.
      source?.destroy?.();
      return iterator.return?.();
    },
  };
}

/** One call of `addStream`. Like a broadcast, it makes no key exist. */
export class Feed extends Member {
  readonly #source: Source;
  readonly #unlist: () => void;
  readonly #resolve: () => void;
  readonly #reject: (reason: unknown) => void;
  #isOver = false;
  #isPulling = false;

  constructor(
    scope: Scope,
    keys: Keys,
    source: unknown,
    { signal, backpressure = false }: FeedOptions,
    resolve: () => void,
    reject: (reason: unknown) => void,
  ) {
    super(scope.core, keys);
    this.#source = open(source, keys);
    this.#resolve = resolve;
    this.#reject = reject;
    this.#unlist = this.core.feeds.add(this);
    this.own(scope, signal);
    if (signal?.aborted) this.abort(signal.reason);
    this.#pump(backpressure).catch((refusal: unknown) =>
      this.#isOver ? reject(refusal) : this.abort(refusal),
    );
  }

  receiveDone(): boolean {
    return false;
  }

  dispose(): void {
    this.#stop(this.#resolve);
  }

  protected abort(reason: unknown): void {
    this.#stop(() => this.#reject(reason));
  }

  async #pump(backpressure: boolean): Promise<void> {
    while (!this.#isOver) {
      const { done, value, failure } = await this.#pull();
      if (this.#isOver) return;
      if (done) {
        this.#end();
        if (failure) this.core.post(this.keys, failure);
        return this.#resolve();
      }
      if (backpressure) await this.#post(value);
      else this.core.post(this.keys, value);
    }
  }

  async #pull(): Promise<Pulled & { failure?: QuickListenerData }> {
    this.#isPulling = true;
    try {
      const { done, value } = await this.#source.next();
      return { done, value };
    } catch (error) {
      return { done: true, failure: QuickListenerData.error(error) };
    } finally {
      this.#isPulling = false;
    }
  }

  /** Resolves when the listeners have finished the item. */
  #post(payload: unknown): Promise<void> {
    return new Promise((resolve) => this.core.post(this.keys, payload, new Completion(this.core, resolve)));
  }

  #end(): void {
    this.#isOver = true;
    this.#unlist();
    this.release();
  }

  #stop(settle: () => void): void {
    if (this.#isOver) return;
    this.#end();
    // A generator closes only after its pending pull, which may never end.
    if (this.#isPulling) settle();
    attempt(
      () => Promise.resolve(this.#source.close()).then(() => settle()),
      (error) => {
        this.core.report(error);
        settle();
      },
    );
  }
}
