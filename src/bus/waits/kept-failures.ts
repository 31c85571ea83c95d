import type { BusEvent } from '../api/event.js';
import type { Result } from '../api/result.js';
import type { Host } from '../members/host.js';
import type { Context } from '../support/async-context.js';

/** Keeps a broadcast's failures from `onUnhandledError` for as long as they may yet reject its caller's promise. */
export class KeptFailures {
  /** The rejection that was made of the first `#covered` of them, once the listeners had finished. */
  rejection: Result | undefined;
  #covered = 0;
  readonly #kept: [error: unknown, event: BusEvent, sender: Context][] = [];

  constructor(private readonly host: Host) {}

  get errors(): unknown[] {
    return this.#kept.map(([error]) => error);
  }

  add(error: unknown, event: BusEvent): void {
    this.#kept.push([error, event, this.host.queue.capture()]);
  }

  /** A listener of a `requestAll` can still fail after this, having responded already. */
  coverWith(rejection: Result): Result {
    this.#covered = this.#kept.length;
    return (this.rejection = rejection);
  }

  /** Reports them. If `handled` is the rejection that was made of some, it leaves those out. */
  reportUnless(handled: Result | undefined): void {
    const kept = this.#kept.splice(0).slice(handled && handled === this.rejection ? this.#covered : 0);
    for (const [error, event, sender] of kept)
      sender.runInAsyncScope(() => this.host.monitor.report(error, event));
  }
}
