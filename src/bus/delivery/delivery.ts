import type { BusEvent } from '../api/event.js';
import type { Outcome, Reporter } from '../api/notes.js';
import type { UnheardReason } from '../api/settings.js';
import type { Context } from '../support/async-context.js';
import type { Placed } from './audience.js';
import type { Asker, Completion } from './completion.js';

export type Respond = (response?: unknown) => void;

/** Whatever hears broadcasts. */
export interface Receiver extends Placed {
  /** Whether it was on its keys when the broadcast was made, and still is. */
  hears(event: BusEvent): boolean;
  /** Gets a copy of the event to hand out. Tells whether it took or held it. It never throws. */
  receive(event: BusEvent, delivery: Delivery): boolean;
}

/** A key that may keep a broadcast from its members. */
export interface Gate {
  readonly key: string;
  readonly isOpen: boolean;
}

const ASKER = Symbol('asker');

// One getter for all, since a signal is costly to make and few listeners want it.
const SIGNAL = {
  get(this: { [ASKER]: Asker }): AbortSignal | undefined {
    return this[ASKER].signal;
  },
};

/** One broadcast on its way to its receivers. It keeps account, so that one that nobody takes is reported. */
export class Delivery {
  /** Why nobody has taken it, while that is so. */
  reason: UnheardReason | undefined = 'no-listener';
  /** Its turn, and whatever keeps it for later. */
  #holders = 1;
  readonly #monitor: Reporter | undefined;

  constructor(
    /** No user's code gets this object, so it can be read back. */
    readonly event: BusEvent,
    readonly context: Context,
    readonly respond: Respond,
    readonly completion?: Completion,
    monitor?: Reporter,
  ) {
    this.#monitor = monitor;
    if (completion?.asker) {
      (respond as Respond & { [ASKER]?: Asker })[ASKER] = completion.asker;
      Object.defineProperty(respond, 'signal', SIGNAL);
    }
  }

  /** The same broadcast, for a receiver that only watches. */
  passively(): Delivery {
    return new Delivery(this.event, this.context, () => {});
  }

  /** Notes what one receiver did with it, and tells whether that was to take or hold it. */
  account(outcome: Outcome | UnheardReason): boolean {
    if (outcome === 'called' || outcome === 'taken') this.reason = undefined;
    else if (outcome !== 'paused' && outcome !== 'waiting') {
      this.reason &&= outcome;
      return false;
    }
    return true;
  }

  /** Keeps it for later, until `release()`. */
  hold(): void {
    this.#holders++;
    this.completion?.hold();
  }

  release(): void {
    this.#letGo();
    this.completion?.release();
  }

  endTurn(): void {
    this.#letGo();
    this.completion?.endTurn();
  }

  #letGo(): void {
    const { reason } = this;
    if (--this.#holders > 0 || !reason) return;
    this.context.runInAsyncScope(() => this.#monitor?.unheard(this.event, reason, !!this.completion?.asker));
  }
}
