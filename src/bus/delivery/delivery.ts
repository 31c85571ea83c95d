import type { BusEvent } from '../api/event.js';
import type { Outcome, Reporter } from '../api/notes.js';
import type { UnheardReason } from '../api/settings.js';
import type { Context } from '../support/async-context.js';
import type { Placed } from './audience.js';
import type { Asker, Completion } from './completion.js';

export type Respond = (response?: unknown) => void;

/** Whatever hears broadcasts. */
export interface Receiver extends Placed {
  /** Whether it is a callback listener that is not passive. */
  readonly canRespond?: boolean;
  /** Whether it was on its keys when the broadcast was made, and still is. */
  hears(event: BusEvent): boolean;
  /** Gets a copy of the event to hand out. Tells whether it took or held it. It never throws. */
  receive(event: BusEvent, delivery: Delivery): boolean;
}

const ASKER = Symbol();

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
  /** Those who have had it, once a key has kept it for later. */
  offered: WeakSet<Receiver> | undefined;
  /** Its turn, its callbacks, and whatever keeps it for later. */
  #holders = 1;

  constructor(
    readonly monitor: Reporter,
    /** No user's code gets this object, so it can be read back. */
    readonly event: BusEvent,
    readonly context: Context,
    readonly respond: Respond,
    readonly completion?: Completion,
  ) {
    if (completion?.asker) {
      (respond as Respond & { [ASKER]?: Asker })[ASKER] = completion.asker;
      Object.defineProperty(respond, 'signal', SIGNAL);
    }
  }

  /** The same broadcast, for a receiver that its sender does not wait for and is not told of. */
  aside(respond: Respond = () => {}, context = this.context): Delivery {
    const delivery = new Delivery(this.monitor, this.event, context, respond);
    delivery.reason = undefined;
    return delivery;
  }

  /** Notes what one receiver or key did with it, and tells whether that was to take or hold it. */
  account(outcome: Outcome | UnheardReason): boolean {
    const { completion } = this;
    if (completion && outcome === 'called') completion.reached++;
    if (completion?.asker && outcome === 'dropped') completion.refusal = 'A backlog had no room for it';
    if (outcome === 'called' || outcome === 'taken') this.reason = undefined;
    else if (outcome !== 'paused' && outcome !== 'waiting') {
      this.reason &&= outcome;
      return false;
    }
    return true;
  }

  /** Takes a failure of a callback. `isReported` tells that the listener's `onStreamError` has had it. */
  fail(error: unknown, event: BusEvent, isReported: boolean): void {
    if (this.completion) this.completion.fail(error, event, isReported);
    else if (!isReported) this.monitor.report(error, event);
  }

  /** Keeps it unfinished, until `release()`. */
  hold(): void {
    this.#holders++;
    this.completion?.hold();
  }

  release(): void {
    if (--this.#holders === 0 && this.reason) this.#reportUnheard(this.reason);
    this.completion?.release();
  }

  endTurn(): void {
    if (--this.#holders === 0 && this.reason) this.#reportUnheard(this.reason);
    this.completion?.endTurn();
  }

  #reportUnheard(reason: UnheardReason): void {
    const { event, completion } = this;
    if (event.type === 'done') return;
    this.context.runInAsyncScope(() =>
      this.monitor.unheard(event, reason, !!completion?.asker && !completion.gathering),
    );
  }
}
