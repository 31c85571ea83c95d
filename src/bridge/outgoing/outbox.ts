import type { Port } from '../../bus/port.js';
import { LinkedList } from '../../bus/support/linked-list.js';
import { OutboxFullError } from '../faults.js';

/** A refused reply would leave its caller waiting, so replies have this much room past the bound. */
const MORE_REPLIES = 200_000;

/** Something to send, in its order. */
export interface Errand {
  /** Throws if the transport refuses it. */
  send(): void;
  onRefused(cause: unknown): void;
  /** Whether nobody else would be told if the link closed while it was held. */
  readonly isUnwatched: boolean;
  /** The size of an event's payload. A reply has none. */
  readonly bytes?: number;
}

/** Holds what a link cannot send yet, within a bound. */
export class Outbox {
  readonly #held = new LinkedList<Errand>();
  #events = 0;
  #bytes = 0;
  #isOpen = false;
  #isFlushing = false;
  #isClosed = false;
  #overflow: Error | undefined;

  constructor(
    private readonly port: Port,
    private readonly label: string,
    private readonly limits: { maxBacklog: number | undefined; maxBufferedBytes: number },
    private readonly onWithdrawn: () => void,
  ) {}

  get isOpen(): boolean {
    return this.#isOpen;
  }

  get holdsEvents(): boolean {
    return this.#events > 0;
  }

  /** Half of the bounds is left to the senders that do not wait for room. */
  get hasRoom(): boolean {
    return this.#isOpen || this.shareOf(this.#held.size, this.#bytes) < 0.5;
  }

  get #bound(): number {
    return this.limits.maxBacklog ?? this.port.settings.maxBacklog;
  }

  /** Whether one more event may be kept beside so many. One that was held takes no more memory, whatever its size. */
  mayKeep(count: number, bytes: number): boolean {
    return count < this.#bound && (this.#isFlushing || bytes < this.limits.maxBufferedBytes);
  }

  /** How much of what the link may hold so many messages, of so many bytes, take. */
  shareOf(count: number, bytes: number): number {
    return Math.max(count / this.#bound, bytes / this.limits.maxBufferedBytes);
  }

  /** If the errand is held, returns its withdrawal. */
  add(errand: Errand): (() => void) | undefined {
    if (this.#isClosed) return undefined;
    if (this.#isOpen && !this.#isFlushing) run(errand);
    else if (
      this.#isOpen ||
      this.#held.size < this.#bound + (errand.bytes === undefined ? MORE_REPLIES : 0)
    ) {
      const place = this.#held.add(errand);
      this.#weigh(errand, 1);
      return () => {
        if (!place.item) return;
        this.#held.remove(place);
        this.#weigh(errand, -1);
        this.onWithdrawn();
      };
    } else {
      // One error serves a whole outage, so that the default handler logs it once.
      this.#overflow ??= new OutboxFullError(
        `The bridge over ${this.label} is not ready and holds ${this.#bound} messages, so later ones do not cross. Await ready or room(), or raise maxBacklog.`,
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
    while (this.#isOpen && this.#held.size > 0) run(this.#shift());
    this.#isFlushing = false;
  }

  /** Drops what is held, and counts the losses. */
  close(): number {
    let losses = 0;
    this.#isClosed = true;
    this.#isOpen = false;
    while (this.#held.size > 0) if (this.#shift().isUnwatched) losses++;
    return losses;
  }

  #shift(): Errand {
    const errand = this.#held.shift() as Errand;
    this.#weigh(errand, -1);
    return errand;
  }

  #weigh({ bytes }: Errand, sign: 1 | -1): void {
    if (bytes === undefined) return;
    this.#events += sign;
    this.#bytes += sign * bytes;
  }
}

export function run(errand: Errand): void {
  try {
    errand.send();
  } catch (cause) {
    errand.onRefused(cause);
  }
}
