import type { BusEvent } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Context } from '../support/async-context.js';

interface KeepingHost {
  readonly monitor: Reporter;
  readonly queue: { readonly capture: () => Context };
}

/** Keeps a broadcast's failures while they may yet reject a promise, and reports them otherwise. */
export class KeptFailures {
  /** The reason, made of the failures, that was offered to the wait's chart. */
  offer: [unknown] | undefined;
  /** Unset once they can no longer reject the promise. */
  #kept: [error: unknown, event: BusEvent, sender: Context][] | undefined = [];
  readonly #host: KeepingHost;

  constructor(host: KeepingHost) {
    this.#host = host;
  }

  get errors(): unknown[] {
    return this.#kept?.map(([error]) => error) ?? [];
  }

  add(error: unknown, event: BusEvent): void {
    if (this.#kept) this.#kept.push([error, event, this.#host.queue.capture()]);
    else this.#host.monitor.report(error, event);
  }

  /** Reports what was kept, unless the promise rejected with it. */
  stopKeeping(rejection?: [unknown]): void {
    const kept = rejection && this.offer && Object.is(rejection[0], this.offer[0]) ? undefined : this.#kept;
    this.#kept = undefined;
    kept?.forEach(([error, event, sender]) =>
      sender.runInAsyncScope(() => this.#host.monitor.report(error, event)),
    );
  }
}
