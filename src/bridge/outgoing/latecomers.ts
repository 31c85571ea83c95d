import type { Keys } from '../../bus/api/event.js';
import type { Peer } from '../peers/peers.js';
import type { After } from '../wiring.js';
import type { Outbox } from './outbox.js';
import type { Parcel } from './outgoing.js';

/**
 * The peers that are not back from an outage. Nothing tells one that has crashed from one that is slow to
 * reconnect, so the link sends without them, and for a while keeps what it sends for them.
 */
export class Latecomers {
  readonly #peers = new Map<string, Peer>();
  #kept: Parcel[] = [];
  #bytes = 0;
  #cancelDeadline: (() => void) | undefined;

  constructor(
    private readonly after: After,
    private readonly outbox: Pick<Outbox, 'shareOf'>,
    /** `missed` is what was kept for peers that have not come back in time. */
    private readonly onFewer: (missed: readonly Parcel[]) => void,
  ) {}

  get keepsEvents(): boolean {
    return this.#kept.length > 0;
  }

  get kept(): readonly Parcel[] {
    return this.#kept;
  }

  get hasRoom(): boolean {
    return !this.keepsEvents || !this.#fills(0.5);
  }

  add(peer: Peer): void {
    this.#peers.set(peer.address, peer);
  }

  waitFor(milliseconds: number): void {
    if (this.#peers.size === 0) return;
    this.#cancelDeadline ??= this.after(milliseconds, () => {
      const { kept } = this;
      this.#peers.clear();
      this.reset();
      this.onFewer(kept);
    });
  }

  isAnyOn(keys: Keys): boolean {
    if (this.#peers.size === 0) return false;
    for (const { filter } of this.#peers.values()) if (filter.hasAny(keys)) return true;
    return false;
  }

  /** Past the bounds it keeps no more, and the peer finds the gap. */
  keep(parcel: Parcel): void {
    if (!this.isAnyOn(parcel.message.keys) || this.#fills(1)) return;
    this.#kept.push(parcel);
    this.#bytes += parcel.bytes;
  }

  keptFor({ address, filter }: Peer): Parcel[] {
    return this.#peers.has(address) ? this.#kept.filter(({ message }) => filter.hasAny(message.keys)) : [];
  }

  /** A peer is back, or has said that it closed. */
  remove(address: string): void {
    if (!this.#peers.delete(address)) return;
    if (this.#peers.size === 0) this.reset();
    this.onFewer([]);
  }

  /** Drops what is kept, and stops the wait until the next connection. */
  reset(): void {
    this.#kept = [];
    this.#bytes = 0;
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }

  #fills(share: number): boolean {
    return this.outbox.shareOf(this.#kept.length, this.#bytes) >= share;
  }
}
