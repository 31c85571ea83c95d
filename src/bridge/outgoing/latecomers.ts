import type { Keys } from '../../bus/api/event.js';
import type { Peer } from '../peers/peers.js';
import type { Cancellation, EventMessage } from '../wire/frame.js';
import type { After } from '../wiring.js';
import type { Outbox } from './outbox.js';
import type { Parcel } from './outgoing.js';

/** Past this many, a late peer counts a settled request as lost. */
const MOST_SKIPPED = 100_000;

/** What is left of a request that has settled. */
export type Skipped = Cancellation & Pick<EventMessage, 'id' | 'keys'>;

export const skip = ({ message: { id, keys, seq } }: Parcel): Skipped => ({ type: 'cancel', id, keys, seq });

/**
 * The peers that are not back from an outage. Nothing tells one that has crashed from one that is slow to
 * reconnect, so the link sends without them, and for a while keeps what it sends for them.
 */
export class Latecomers {
  readonly #peers = new Map<string, Peer>();
  /** Both by id. */
  readonly #kept = new Map<number, Parcel>();
  readonly #skipped = new Map<number, Skipped>();
  #bytes = 0;
  #cancelDeadline: (() => void) | undefined;

  constructor(
    private readonly after: After,
    private readonly outbox: Pick<Outbox, 'shareOf' | 'mayKeep'>,
    /** `missed` is what was kept for peers that have not come back in time. */
    private readonly onFewer: (missed: readonly Parcel[]) => void,
  ) {}

  get keepsEvents(): boolean {
    return this.#kept.size > 0;
  }

  get kept(): readonly Parcel[] {
    return [...this.#kept.values()];
  }

  get hasRoom(): boolean {
    return !this.keepsEvents || this.outbox.shareOf(this.#kept.size, this.#bytes) < 0.5;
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
  keep(parcel: Parcel): boolean {
    if (!this.outbox.mayKeep(this.#kept.size, this.#bytes)) return false;
    this.#kept.set(parcel.message.id, parcel);
    this.#bytes += parcel.bytes;
    return true;
  }

  /** A request has settled, and leaves its room to others. */
  withdraw(parcel: Parcel): void {
    const { id } = parcel.message;
    if (!this.#kept.delete(id)) return;
    this.#bytes -= parcel.bytes;
    if (this.#skipped.size < MOST_SKIPPED) this.#skipped.set(id, skip(parcel));
  }

  /** Oldest first. */
  keptFor({ address, filter }: Peer): (Parcel | Skipped)[] {
    if (!this.#peers.has(address)) return [];
    const headOf = (item: Parcel | Skipped): Pick<EventMessage, 'id' | 'keys'> =>
      'message' in item ? item.message : item;
    return [...this.#kept.values(), ...this.#skipped.values()]
      .filter((item) => filter.hasAny(headOf(item).keys))
      .sort((first, second) => headOf(first).id - headOf(second).id);
  }

  /** A peer is back, or has said that it closed. */
  remove(address: string): void {
    if (!this.#peers.delete(address)) return;
    if (this.#peers.size === 0) this.reset();
    this.onFewer([]);
  }

  /** Drops what is kept, and stops the wait until the next connection. */
  reset(): void {
    this.#kept.clear();
    this.#skipped.clear();
    this.#bytes = 0;
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }
}
