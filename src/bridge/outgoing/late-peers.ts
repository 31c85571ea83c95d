import type { Keys } from '../../bus/api/event.js';
import type { Peer } from '../peers/peers.js';
import type { Cancellation, EventMessage } from '../wire/frame.js';
import type { KeptEvents } from './kept-events.js';
import type { OutgoingEvent } from './outbox.js';

/** Past this many, a late peer counts a settled request as lost. */
const MOST_SETTLED = 100_000;

/** Stands for a request that has settled, so that a late peer finds no gap there. */
type Placeholder = Cancellation & Pick<EventMessage, 'id' | 'keys'>;

export function cancellationOf({ message: { id, keys, seq } }: OutgoingEvent): Placeholder {
  return { type: 'cancel', id, keys, seq };
}

/**
 * The peers that are not back from an outage. Nothing tells one that has crashed from one that is slow to
 * reconnect, so the link sends without them, and for a while keeps what it sends for them.
 */
export class LatePeers {
  /** By address. */
  readonly peers = new Map<string, Peer>();
  #settled: Placeholder[] = [];

  /** Past its bounds nothing more is kept, and the peer finds the gap. */
  constructor(readonly kept: KeptEvents) {}

  isAnyOn(keys: Keys): boolean {
    return this.peers.size > 0 && [...this.peers.values()].some(({ filter }) => filter.hasAny(keys));
  }

  /** A request has settled, and leaves its room to others. */
  withdraw(sent: OutgoingEvent): void {
    if (this.kept.delete(sent) && this.#settled.length < MOST_SETTLED)
      this.#settled.push(cancellationOf(sent));
  }

  /** Oldest first. */
  keptFor({ address, filter }: Peer): (OutgoingEvent | Placeholder)[] {
    const headOf = (item: OutgoingEvent | Placeholder): Pick<EventMessage, 'id' | 'keys'> =>
      'message' in item ? item.message : item;
    return (this.peers.has(address) ? [...this.kept.all(), ...this.#settled] : [])
      .filter((item) => filter.hasAny(headOf(item).keys))
      .sort((first, second) => headOf(first).id - headOf(second).id);
  }

  dropKept(): void {
    this.kept.clear();
    this.#settled = [];
  }
}
