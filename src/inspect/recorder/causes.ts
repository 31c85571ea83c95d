import type { AsyncLocalStorage } from 'node:async_hooks';
import type { Identity } from './listener-recorder.js';

/** What the running code was called for. */
export interface Cause {
  /** The broadcast whose turn or callback is running. */
  readonly event?: number;
  /** Or the `serial` of a worker's attempt in the log. */
  readonly entry?: number | undefined;
  /** The listener or the worker. */
  readonly by?: Identity;
}

/** Knows what the running code was called for: across `await` with `AsyncLocalStorage`, and else until the first. */
export class Causes {
  readonly #storage: AsyncLocalStorage<Cause> | undefined;
  #running: Cause | undefined;

  constructor() {
    const hooks = globalThis.process?.getBuiltinModule?.('node:async_hooks');
    this.#storage = hooks && new hooks.AsyncLocalStorage();
  }

  get current(): Cause | undefined {
    return this.#storage ? this.#storage.getStore() : this.#running;
  }

  /** The bus gives each broadcast an async scope of its own, so this marks nothing else. */
  beginTurn(event: number): void {
    this.#storage?.enterWith({ event });
  }

  beginCall(cause: Cause): void {
    this.#storage?.enterWith(cause);
    this.#running = cause;
  }

  /** No note says when a worker's handler returns, so it is followed only where `AsyncLocalStorage` exists. */
  beginAttempt(cause: Cause): void {
    this.#storage?.enterWith(cause);
  }

  /** A callback has returned, if only a promise. */
  endCall(): void {
    this.#running = undefined;
  }

  stop(): void {
    this.#storage?.disable();
  }
}
