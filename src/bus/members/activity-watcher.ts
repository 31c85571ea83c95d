import type { Context } from '../support/async-context.js';
import { matcherOf } from '../support/patterns.js';
import { attempt } from '../support/tasks.js';
import { isThenable } from '../support/values.js';
import type { Host } from './host.js';
import { Member } from './member.js';
import type { Scope } from './scope.js';

/** One call of `whileActive`. It joins no key. */
export class ActivityWatcher extends Member {
  /** For each key that is active, what `start` returned, once it has. */
  readonly #started = new Map<string, { result?: unknown }>();
  readonly #start: (key: string) => unknown;
  /** The async context of the `whileActive` call, and not that of whoever makes a key active. */
  readonly #context: Context;
  #unlist: (() => void) | undefined;

  constructor(host: Host, scope: Scope, start: (key: string) => unknown) {
    super(host, scope);
    const { watchers, lives } = host.keyTable;
    this.#start = start;
    this.#context = host.queue.capture();
    this.#unlist = watchers.add(this);
    this.own(undefined);
    host.needAborts.add(this);
    for (const key of this.keys ?? [...lives.keys()].filter(matcherOf(this.pattern))) this.update(key);
  }

  update(key: string): void {
    const started = this.#started;
    const earlier = started.get(key);
    const isActive = !!this.#unlist && !!this.host.keyTable.open(key)?.members.size;
    if (isActive === !!earlier) return;
    if (earlier) {
      started.delete(key);
      return this.#run(() => stop(earlier.result));
    }
    const run: { result?: unknown } = {};
    started.set(key, run);
    this.#run(() => {
      const result = this.#start(key);
      // `start` may itself have ended the key's activity.
      return started.get(key) === run ? (run.result = result) : stop(result);
    });
  }

  dispose(): void {
    this.#unlist?.();
    this.#unlist = undefined;
    this.host.needAborts.delete(this);
    this.release();
    for (const key of this.#started.keys()) this.update(key);
  }

  #run(task: () => unknown): void {
    const { queue, monitor } = this.host;
    const run = (): void => queue.withoutFlush(() => attempt(task, (error) => monitor.report(error)));
    // A copy of the context, since before Node 24 a callback's `AsyncLocalStorage.run` changes the context that it is in.
    this.#context.runInAsyncScope(() => queue.capture().runInAsyncScope(run));
  }
}

/** An async `start` that rejects has been reported already. */
function stop(result: unknown): unknown {
  if (isThenable(result)) return result.then(stop, () => {});
  return typeof result === 'function' && result();
}
