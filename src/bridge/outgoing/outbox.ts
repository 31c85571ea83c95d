import type { Port } from '../../bus/port.js';
import { LinkedList } from '../../bus/support/linked-list.js';
import { OutboxFullError } from '../faults.js';

/** Something to send, in its order. */
export interface Errand {
  /** Throws if the transport refuses it. */
  send(): void;
  onRefused(cause: unknown): void;
  /** Whether nobody else would be told if the link closed while it was held. */
  readonly isUnwatched: boolean;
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

  get isOpen(): boolean {
    return this.#isOpen;
  }

  /** Half of the bound is left to the senders that do not wait for room. */
  get hasRoom(): boolean {
    return this.#isOpen || this.#held.size < this.bound / 2;
  }

  get bound(): number {
    return this.maxBacklog ?? this.port.settings.maxBacklog;
  }

  /** If the errand is held, returns its withdrawal. */
  add(errand: Errand): (() => void) | undefined {
    if (this.#isClosed) return undefined;
    if (this.#isOpen && !this.#isFlushing) run(errand);
    else if (this.#isOpen || this.#held.size < this.bound) {
      const place = this.#held.add(errand);
      return () => place.item && this.#held.remove(place);
    } else {
      // One error serves a whole outage, so that the default handler logs it once.
      this.#overflow ??= new OutboxFullError(
        `The bridge over ${this.label} is not ready and holds ${this.bound} messages, so later ones do not cross. Await ready or room(), or raise maxBacklog.`,
      );
      errand.onRefused(this.#overflow);
    }
    return undefined;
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
    while (this.#held.size > 0) if (this.#held.shift()?.isUnwatched) losses++;
    return losses;
  }
}

export function run(errand: Errand): void {
  try {
    errand.send();
  } catch (cause) {
    errand.onRefused(cause);
  }
}
