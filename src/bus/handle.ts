import { describeCall } from './api/describe.js';
import { QuickListenerTypeError } from './api/errors.js';
import type { Keys } from './api/event.js';
import { readOptions, refuseKey } from './api/options.js';
import { Feed, type FeedOptions } from './members/feed.js';
import type { Scope } from './members/scope.js';
import type { Parts } from './parts.js';
import { RECEIVING_METHODS, ReceivingHandle } from './receiving-handle.js';
import { bindLazily } from './support/bound-methods.js';
import { settleInOrder } from './support/tasks.js';
import { ExitWait } from './waits/exit-wait.js';
import { Request } from './waits/request.js';
import { makeCall, type DeadlineOptions } from './waits/call.js';

/** Implements a handle on keys. The interface `Handle` has its types and its documentation. */
export class KeyHandle extends ReceivingHandle {
  readonly #parts: Parts;
  #latestBroadcastId = 0;

  static {
    bindLazily(this.prototype, RECEIVING_METHODS);
  }

  constructor(parts: Parts, keys: Keys) {
    super(parts, keys);
    this.#parts = parts;
  }

  get #scope(): Scope {
    return ReceivingHandle.scopeOf(this);
  }

  protected override get pendingBroadcastId(): number | undefined {
    const id = this.#latestBroadcastId;
    return id > this.#parts.queue.deliveredId ? id : undefined;
  }

  broadcast(payload?: unknown, ...extra: unknown[]): this {
    const { keys } = this;
    if (keys === null && extra.length === 1 && typeof payload === 'string')
      throw new QuickListenerTypeError(
        `${describeCall('broadcast', keys)} takes no key. Use bus(key).broadcast(data).`,
      );
    const { sender } = this.#parts;
    this.#noteBroadcast(sender.post(keys, sender.check(keys, payload)));
    return this;
  }

  broadcastAndWait(payload?: unknown, options?: DeadlineOptions): Promise<unknown> {
    return makeCall(this.#parts, this.#scope, 'broadcastAndWait', options, (call) => {
      this.#noteBroadcast(new ExitWait(call, this).send(this.#parts.sender.check(this.keys, payload)));
    });
  }

  request(payload?: unknown, options?: DeadlineOptions): Promise<unknown> {
    return this.#ask('request', payload, options);
  }

  requestAll(payload?: unknown, options?: DeadlineOptions): Promise<unknown> {
    return this.#ask('requestAll', payload, options);
  }

  done(...[stray]: unknown[]): Promise<void> {
    const { sender } = this.#parts;
    return new Promise((resolve) => {
      refuseKey('done', this.keys, stray);
      sender.finish(this.keys, { onFinish: () => settleInOrder(resolve, undefined) });
    });
  }

  addStream(source: unknown, options?: FeedOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      new Feed(
        this.#parts,
        this.#scope,
        source,
        readOptions('addStream', options, this.keys),
        resolve,
        reject,
      );
    });
  }

  #ask(method: 'request' | 'requestAll', payload: unknown, options?: DeadlineOptions): Promise<unknown> {
    return makeCall(this.#parts, this.#scope, method, options, (call) => {
      const wait = new Request(call);
      wait.send(this.#parts.sender.check(this.keys, payload));
      this.#noteBroadcast(wait.tiedTo ?? 0);
    });
  }

  /**
   * Remembers the broadcast that a `waitForResponse` would wait on. That is never a done event, which has no response.
   * It is the highest id, since a `whileActive` can broadcast on this handle in the middle of a request.
   */
  #noteBroadcast(id: number): void {
    if (id > this.#latestBroadcastId && id !== this.#parts.queue.latestDoneId) this.#latestBroadcastId = id;
  }
}
