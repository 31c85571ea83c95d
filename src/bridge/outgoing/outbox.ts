import type { Turn } from '../../bus/port.js';
import { LinkedList } from '../../bus/support/linked-list.js';
import type { LinkContext } from '../context/link-context.js';
import { OutboxFullError } from '../support/errors.js';
import type { EventMessage } from '../wire/frame.js';

/** A refused reply would leave its caller waiting, so replies have this much room past the bound. */
const MORE_REPLIES = 200_000;

/** Something to send, in its order. */
export interface OutboxItem {
  /** Throws if the transport refuses it. */
  send(): void;
  onRefused(cause: unknown): void;
  /** Whether it is an event with no caller, so that nobody would be told if the link closed while it was held. */
  readonly isBroadcast: boolean;
  /** The size of an event's payload. A reply has none. */
  readonly bytes?: number;
}

/** A broadcast or request that a link has taken from its bus. */
export interface OutgoingEvent extends OutboxItem, Pick<Turn, 'event' | 'respond' | 'context'> {
  readonly message: EventMessage;
  readonly bytes: number;
}

/** Holds what a link cannot send yet, within a bound. */
export class Outbox {
  readonly #held = new LinkedList<OutboxItem>();
  #events = 0;
  #bytes = 0;
  #isOpen = false;
  #isFlushing = false;
  #isClosed = false;
  #overflow: Error | undefined;

  constructor(private readonly link: LinkContext) {}

  get isOpen(): boolean {
    return this.#isOpen;
  }

  get holdsEvents(): boolean {
    return this.#events > 0;
  }

  /** Half of the bounds is left to the senders that do not wait for room. */
  get hasRoom(): boolean {
    return this.#isOpen || this.isBelowHalf(this.#held.size, this.#bytes);
  }

  get #bound(): number {
    return this.link.maxBacklog ?? this.link.port.settings.maxBacklog;
  }

  /** Whether one more event may be kept beside so many. One that was held takes no more memory, whatever its size. */
  mayKeep(count: number, bytes: number): boolean {
    return count < this.#bound && (this.#isFlushing || bytes < this.link.maxBufferedBytes);
  }

  /** Whether so many messages, of so many bytes, take less than half of what the link may hold. */
  isBelowHalf(count: number, bytes: number): boolean {
    return count < this.#bound / 2 && bytes < this.link.maxBufferedBytes / 2;
  }

  /** If the item is held, returns its withdrawal. */
  add(item: OutboxItem): (() => void) | undefined {
    if (this.#isClosed) return undefined;
    const isFull = this.#held.size >= this.#bound + (item.bytes === undefined ? MORE_REPLIES : 0);
    if (this.#isOpen && !this.#isFlushing) sendItem(item);
    else if (this.#isOpen || !isFull) return this.#hold(item);
    else {
      // One error serves a whole outage, so that the default handler logs it once.
      const message = `The bridge ${this.link.label} is not ready and holds ${this.#bound} messages, so later ones do not cross. Await ready or room(), or raise maxBacklog.`;
      item.onRefused((this.#overflow ??= new OutboxFullError(message)));
    }
    return undefined;
  }

  setOpen(isOpen: boolean): void {
    this.#isOpen = isOpen;
    if (isOpen) this.#overflow = undefined;
    if (this.#isFlushing) return;
    this.#isFlushing = true;
    while (this.#isOpen && this.#held.size > 0) sendItem(this.#shift());
    this.#isFlushing = false;
  }

  /** Drops what is held, and gives it. */
  close(): OutboxItem[] {
    this.#isClosed = true;
    this.#isOpen = false;
    return Array.from({ length: this.#held.size }, () => this.#shift());
  }

  #hold(item: OutboxItem): () => void {
    const place = this.#held.add(item);
    this.#weigh(item, 1);
    return () => {
      if (!place.item) return;
      this.#held.remove(place);
      this.#weigh(item, -1);
      this.link.onProgress();
    };
  }

  #shift(): OutboxItem {
    const item = this.#held.shift() as OutboxItem;
    this.#weigh(item, -1);
    return item;
  }

  #weigh({ bytes }: OutboxItem, sign: 1 | -1): void {
    if (bytes === undefined) return;
    this.#events += sign;
    this.#bytes += sign * bytes;
  }
}

export function sendItem(item: OutboxItem): void {
  try {
    item.send();
  } catch (cause) {
    item.onRefused(cause);
  }
}
