import type { BusEvent, Keys } from '../../bus/api/event.js';
import type { Provenance } from '../wire/frame.js';
import type { AwaitedArrival } from './arrival.js';

/** Where the replies to an event from a peer go. */
export interface Sender extends Provenance {
  /** The address of the link that took the event in. */
  readonly by: string;
  readonly to: string;
  readonly id: number;
  readonly keys: Keys;
  request?: AwaitedArrival;
}

/** A base class that makes its argument the instance, so that a subclass adds its fields to that. */
class Existing {
  constructor(target: object) {
    return target;
  }
}

/**
 * Keeps an event's sender in a private field of the event. A `respond` function holds its event, so this lasts
 * exactly as long as a response can come. A `WeakMap` would add a fifth to the cost of each arrival.
 */
export class SenderMark extends Existing {
  readonly #sender: Sender;

  /** Marks the event, and is the event. */
  constructor(event: BusEvent, sender: Sender) {
    super(event);
    this.#sender = sender;
  }

  static of(event: object): Sender | undefined {
    return #sender in event ? event.#sender : undefined;
  }
}
