import type { BusEvent } from '../api/event.js';
import type { Result } from '../api/result.js';
import type { Host } from '../members/host.js';
import type { Context } from '../support/async-context.js';

/** Keeps a broadcast's failures from `onUnhandledError` for as long as they may yet reject its caller's promise. */
export class KeptFailures {
  /** The rejection that was made of them, once the listeners have finished. */
  rejection: Result | undefined;
  readonly #kept: [error: unknown, event: BusEvent, sender: Context][] = [];

  constructor(private readonly host: Host) {}

  get errors(): unknown[] {
    return this.#kept.map(([error]) => error);
  }

  add(error: unknown, event: BusEvent): void {
    this.#kept.push([error, event, this.host.queue.capture()]);
  }

  /** Reports them, unless `handled` is the rejection that was made of them. */
  reportUnless(handled: Result | undefined): void {
    const kept = this.#kept.splice(0);
    if (handled && handled === this.rejection) return;
    for (const [error, event, sender] of kept)
      sender.runInAsyncScope(() => this.host.monitor.report(error, event));
  }
}
