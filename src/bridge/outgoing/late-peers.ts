import type { Keys } from '../../bus/api/event.js';
import type { Peer } from '../peers/peers.js';
import type { EventMessage } from '../wire/frame.js';
import type { KeptEvents } from './kept-events.js';
import type { OutgoingEvent } from './outbox.js';

/** Past this many, a late peer counts a settled request as lost. */
const MOST_SETTLED = 100_000;

/** What is left of a request that has settled. A late peer is told of it, so that it finds no gap there. */
type Placeholder = { readonly message: Pick<EventMessage, 'id' | 'keys' | 'seq'> };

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
    const { id, keys, seq } = sent.message;
    const isNeeded = this.kept.delete(sent) && this.#settled.length < MOST_SETTLED;
    if (isNeeded) this.#settled.push({ message: { id, keys, seq } });
  }

  /** Oldest first. */
  keptFor({ address, filter }: Peer): (OutgoingEvent | Placeholder)[] {
    return (this.peers.has(address) ? [...this.kept.all(), ...this.#settled] : [])
      .filter(({ message }) => filter.hasAny(message.keys))
      .sort((first, second) => first.message.id - second.message.id);
  }

  dropKept(): void {
    this.kept.clear();
    this.#settled = [];
  }
}
