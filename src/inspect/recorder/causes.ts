import type { AsyncLocalStorage } from 'node:async_hooks';

/** The broadcast whose turn or callback is running. */
export interface Cause {
  readonly event: number;
  readonly listener?: string | undefined;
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

  /** A callback has returned, if only a promise. */
  endCall(): void {
    this.#running = undefined;
  }

  stop(): void {
    this.#storage?.disable();
  }
}
