import type { Branch } from './branch.js';
import type { Delivery } from './delivery.js';

/** A key that may keep a broadcast from its members. */
export interface Gate {
  readonly key: string;
  /** Judges a broadcast at its turn. */
  admit(delivery: Delivery): Passage;
}

/** One turn of one broadcast at a gate. */
export interface Passage {
  readonly isOpen: boolean;
  /** Follows what one of the key's members does with it. */
  branch?(delivery: Delivery): Branch;
  /** The turn is over, and so many of the key's members took or held it. */
  end?(reached: number): void;
}
