import type { Port } from '../bus/port.js';
import { LinkedList } from '../bus/support/linked-list.js';
import { OutboxFullError } from './faults.js';

/** Something to send, in its order. */
export interface Errand {
  /** Throws if the transport refuses it. */
  send(): void;
  onRefused(cause: unknown): void;
  /** The link closed while it was held. Tells whether that is a loss that nobody else is told of. */
  onAbandoned(): boolean;
}

/** Holds what a link cannot send yet, within a bound. */
export class Outbox {
  readonly #held = new LinkedList<Errand>();
  #isOpen = false;
  #isFlushing = false;
  #isClosed = false;
  #overflow: Error | undefined;

  constructor(
    private readonly port: Port,
    private readonly label: string,
    private readonly maxBacklog: number | undefined,
  ) {}

  add(errand: Errand): void {
    if (this.#isClosed) return;
    if (this.#isOpen && !this.#isFlushing) return run(errand);
    const bound = this.maxBacklog ?? this.port.settings.maxBacklog;
    if (this.#isOpen || this.#held.size < bound) return void this.#held.add(errand);
    // One error serves a whole outage, so that the default handler logs it once.
    this.#overflow ??= new OutboxFullError(
      `The bridge over ${this.label} is not ready and holds ${bound} messages, so later ones do not cross. Await ready, or raise maxBacklog.`,
    );
    errand.onRefused(this.#overflow);
  }

  setOpen(isOpen: boolean): void {
    this.#isOpen = isOpen;
    if (isOpen) this.#overflow = undefined;
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    while (this.#isOpen && this.#held.size > 0) run(this.#held.shift() as Errand);
    this.#isFlushing = false;
  }

  /** Drops what is held, and counts the losses. */
  close(): number {
    let losses = 0;
    this.#isClosed = true;
    this.#isOpen = false;
    while (this.#held.size > 0) if (this.#held.shift()?.onAbandoned()) losses++;
    return losses;
  }
}

function run(errand: Errand): void {
  try {
    errand.send();
  } catch (cause) {
    errand.onRefused(cause);
  }
}
