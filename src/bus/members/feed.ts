import type { Completion } from '../delivery/delivery.js';
import { reasonOf } from '../support/abort.js';
import { attempt } from '../support/tasks.js';
import { QuickListenerData } from '../api/data.js';
import type { Host } from './host.js';
import { Member } from './member.js';
import type { Scope } from './scope.js';
import { openSource, type Pulled, type Source } from './source.js';

export interface FeedOptions {
  signal?: AbortSignal;
  backpressure?: boolean;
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
    host: Host,
    scope: Scope,
    source: unknown,
    { signal, backpressure = false }: FeedOptions,
    resolve: () => void,
    reject: (reason: unknown) => void,
  ) {
    super(host, scope);
    this.#source = openSource(source, this.keys, backpressure);
    this.#resolve = resolve;
    this.#reject = reject;
    this.#unlist = host.sender.feeds.add(this);
    this.own(signal);
    if (signal?.aborted) this.abort(reasonOf(signal));
    this.#pump(backpressure).catch((refusal: unknown) =>
      this.#isOver ? reject(refusal) : this.abort(refusal),
    );
  }

  dispose(): void {
    this.#stop(this.#resolve);
  }

  protected override abort(reason: unknown): void {
    this.#stop(() => this.#reject(reason));
  }

  async #pump(backpressure: boolean): Promise<void> {
    while (!this.#isOver) {
      const { done, value, failure } = await this.#pull();
      if (this.#isOver) return;
      if (done) {
        this.#end();
        if (failure) this.host.sender.post(this.keys, failure);
        return this.#resolve();
      }
      if (backpressure) await this.#postAndWait(value);
      else this.#post(value);
    }
  }

  async #pull(): Promise<Pulled & { failure?: QuickListenerData }> {
    this.#isPulling = true;
    try {
      const { done, value } = await this.#source.next((item) => this.#push(item));
      return { done, value };
    } catch (error) {
      return { done: true, failure: QuickListenerData.error(error) };
    } finally {
      this.#isPulling = false;
    }
  }

  #push(item: unknown): void {
    try {
      if (!this.#isOver) this.#post(item);
    } catch (refusal) {
      this.abort(refusal);
    }
  }

  /** Resolves when the listeners have finished the item. */
  #postAndWait(item: unknown): Promise<void> {
    return new Promise((resolve) => this.#post(item, { hasBackpressure: true, onFinish: () => resolve() }));
  }

  #post(item: unknown, completion?: Completion): void {
    const { sender } = this.host;
    sender.post(this.keys, sender.check(this.keys, item), completion);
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
        this.host.monitor.report(error);
        settle();
      },
    );
  }
}
