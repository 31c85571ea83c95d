import type { Outbox, OutgoingEvent } from './outbox.js';

/** Events that have been sent, and are kept for those who missed them, within the link's bounds. */
export class KeptEvents {
  /** Oldest first. */
  readonly byId = new Map<number, OutgoingEvent>();
  #bytes = 0;

  constructor(private readonly outbox: Outbox) {}

  get size(): number {
    return this.byId.size;
  }

  get hasRoom(): boolean {
    return this.size === 0 || this.outbox.isBelowHalf(this.size, this.#bytes);
  }

  all(): OutgoingEvent[] {
    return [...this.byId.values()];
  }

  /** Tells whether there was room for it. */
  add(sent: OutgoingEvent): boolean {
    if (!this.outbox.mayKeep(this.size, this.#bytes)) return false;
    this.byId.set(sent.message.id, sent);
    this.#bytes += sent.bytes;
    return true;
  }

  /** Tells whether it was kept. */
  delete(sent: OutgoingEvent): boolean {
    const wasKept = this.byId.delete(sent.message.id);
    if (wasKept) this.#bytes -= sent.bytes;
    return wasKept;
  }

  clear(): void {
    this.byId.clear();
    this.#bytes = 0;
  }
}
