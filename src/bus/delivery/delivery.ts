import type { BusEvent } from '../api/event.js';
import type { Placed } from './audience.js';
import type { Completion } from './completion.js';

/** What the receivers of one broadcast share. */
export interface Delivery {
  readonly event: BusEvent;
  readonly respond: (response?: unknown) => void;
  readonly completion: Completion | undefined;
}

/** Whatever hears broadcasts. */
export interface Receiver extends Placed {
  /** Whether it was on its keys when the broadcast was made, and still is. */
  hears(event: BusEvent): boolean;
  /** Tells whether it took the event, rather than filtered or ignored it. It never throws. */
  receive(event: BusEvent, delivery: Delivery): boolean;
}

/** A key that may keep a broadcast from its members. */
export interface Gate {
  readonly key: string;
  readonly isOpen: boolean;
}
