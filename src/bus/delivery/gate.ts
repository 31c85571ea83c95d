import type { Sharer } from './branch.js';
import type { Delivery } from './delivery.js';

/** A key that may keep a broadcast from its members. */
export interface Gate {
  readonly key: string;
  /** The id of the latest broadcast that was queued for it. */
  latestId?: number;
  /** Judges a broadcast at its turn. */
  admit(delivery: Delivery): Passage;
}

/** One turn of one broadcast at a gate. With `share`, it follows what the key's members do with it. */
export interface Passage extends Partial<Sharer> {
  readonly isOpen: boolean;
  /** The turn is over. */
  end?(): void;
}
