import type { BusEvent } from '../api/event.js';
import type { Outcome, Reporter, Verdict } from '../api/notes.js';
import type { Result } from '../api/result.js';
import type { Schemas } from '../api/schemas.js';
import type { UnheardReason } from '../api/settings.js';
import type { Context } from '../support/async-context.js';
import type { Placed } from './audience.js';

export type Respond = (response?: unknown) => void;

/** Whatever hears broadcasts. */
export interface Receiver extends Placed {
  /** Whether it is a callback listener that is not passive. */
  readonly canRespond?: boolean;
  /** Whether it was on its keys when the broadcast with this id was made, and still is. */
  hears(id: number): boolean;
  /** Gets its own copy of the event, and tells whether it took it or kept it for later. It never throws. */
  receive(event: BusEvent, delivery: Delivery): boolean;
}

/** Whoever made a request, on this bus or at the far end of a link. */
export interface Caller {
  readonly isWaiting: boolean;
  /** Set if it stopped waiting because it timed out, aborted or was closed. */
  readonly departure: Result | undefined;
  /** What listeners see as `respond.signal`. */
  readonly signal: AbortSignal;
  /** Calls back once, when the waiting has stopped. */
  whenOver(reaction: () => void): void;
}

/** Hands a delivery to one receiver, and tells whether it took it or kept it for later. */
export type HandOver = (delivery: Delivery) => boolean;

/** Stands between a delivery and each receiver, to delay the receiver or to see how it does. */
export interface Interceptor {
  intercept(delivery: Delivery, handOver: HandOver): boolean;
}

/** What the sender of a broadcast wants done and wants to be told. A plain `broadcast()` has none. */
export interface Completion {
  /** Set for a request. */
  readonly caller?: Caller | undefined;
  /** Set if each listener's response is wanted. A link reserves a place for those of its peers. */
  readonly gathering?:
    (Interceptor & { reservePlace(): unknown[]; whenAllFinished(reaction: () => void): void }) | undefined;
  /** Set if the listeners are to run one by one. */
  readonly series?: Interceptor | undefined;
  /** Set if the sender makes no more broadcasts until this one has finished. */
  readonly hasBackpressure?: boolean;
  /** For a request that is being sent again, the id of its first broadcast. */
  readonly firstId?: number | undefined;
  /** Whether a policy's refusal will reject a promise, as it does for a request. */
  readonly isAwaited?: boolean;
  /** A policy has begun to hold it, or with `undefined` has let it go. */
  onHeld?(policy: string | undefined): void;
  onResponse?(value: unknown, isError: boolean): void;
  /** Takes a callback's failure in place of `onUnhandledError`, unless the listener's `onStreamError` took it. */
  onFailure?(error: unknown, event: BusEvent): void;
  /** A listener's callback has finished without failing. */
  onReturn?(listener: { readonly name: string | undefined }): void;
  /** The broadcast has had its turn in the queue. Its callbacks may still be running. */
  onTurnEnd?(): void;
  /** Every callback has finished, and nothing keeps the broadcast for later. */
  onFinish(delivery: Delivery): void;
}

/** Why a broadcast did not get to a listener. */
export interface Refusal {
  /** A sentence for the error of a request, with no full stop. */
  readonly text: string;
  readonly verdict?: Verdict | undefined;
  /** Set, with the state that it was in, if a policy did it. */
  readonly policy?: string | undefined;
  readonly state?: string | undefined;
}

/** The parts of a bus that a delivery reports to. */
export interface Overseers {
  readonly monitor: Reporter;
  readonly schemas: Schemas | undefined;
}

const CALLER = Symbol();

// One getter for every `respond`, since a signal is costly to make and few listeners want it.
const SIGNAL = {
  get(this: { [CALLER]: Caller }): AbortSignal {
    return this[CALLER].signal;
  },
};

const checkingFirst =
  (schemas: Schemas, { keys }: BusEvent, answer: Respond): Respond =>
  (response) =>
    answer(schemas.checkResponse(keys, response));

/**
 * One broadcast on its way to its receivers. It counts what is unfinished: its turn in the queue, each running
 * callback, and each backlog, chart or link that keeps it. At zero it reports itself if nobody took it, and tells its
 * completion.
 */
export class Delivery {
  // One is made for each broadcast. V8 is quicker when the constructor sets the fields, so they are only declared here.
  declare readonly overseers: Overseers;
  /** Users get only copies of this object, so it stays as it was made. */
  declare readonly event: BusEvent;
  declare readonly context: Context;
  declare readonly completion: Completion | undefined;
  /** Takes a response to those who wait for it. */
  declare readonly answer: Respond;
  /** What listeners call. It checks the response against the key's schema, and passes it to `answer`. */
  declare readonly respond: Respond;
  /** Why nobody has taken it, while that is so. */
  declare unheardReason: UnheardReason | undefined;
  /** How many callbacks were called for it. A check that throws counts as one. */
  declare calls: number;
  /** Every failure of those calls, whoever was told of it. */
  declare errors?: unknown[];
  /** How many receivers took it or kept it for later. Only policies need this. */
  declare reached: number;
  /** The last thing that kept it from a listener. */
  declare refusal?: Refusal;
  /** Those who have had it. It is set once a chart has held it, since it may then be handed out twice. */
  declare handedTo?: WeakSet<Receiver>;
  /** When a chart first held it, by the bus's clock. */
  declare heldSince?: number;
  declare private unfinished: number;

  constructor(
    overseers: Overseers,
    event: BusEvent,
    context: Context,
    answer: Respond,
    completion?: Completion,
  ) {
    this.overseers = overseers;
    this.event = event;
    this.context = context;
    this.completion = completion;
    this.answer = answer;
    this.unheardReason = 'no-listener';
    this.calls = this.reached = 0;
    this.unfinished = 1;
    const { schemas } = overseers;
    this.respond = schemas ? checkingFirst(schemas, event, answer) : answer;
    if (completion?.caller) {
      (this.respond as Respond & { [CALLER]?: Caller })[CALLER] = completion.caller;
      Object.defineProperty(this.respond, 'signal', SIGNAL);
    }
  }

  /** The delivery of the whole broadcast, of which this may be a branch. */
  get root(): Delivery {
    return this;
  }

  /** A copy that the sender does not wait for and is not told of, and that is never reported as unheard. */
  detach(answer: Respond = () => {}, context = this.context, completion?: Completion): Delivery {
    const copy = new Delivery(this.overseers, this.event, context, answer, completion);
    copy.unheardReason = undefined;
    return copy;
  }

  /** Records that a callback is being called. It is apart from `record` so that V8 can inline it. */
  recordCall(): void {
    this.calls++;
    this.unheardReason = undefined;
  }

  /** Records what else a receiver or chart did with it, and tells whether that was to take it or keep it for later. */
  record(outcome: Exclude<Outcome, 'called'> | UnheardReason): boolean {
    if (outcome === 'taken') this.unheardReason = undefined;
    else if (outcome !== 'paused' && outcome !== 'waiting') {
      this.unheardReason &&= outcome;
      if (outcome === 'dropped') this.refusal = { text: 'A backlog had no room for it' };
      return false;
    }
    return true;
  }

  /** Records a failure, and passes it on unless somebody has been told of it already. */
  fail(error: unknown, event: BusEvent, isReported: boolean): void {
    (this.errors ??= []).push(error);
    if (isReported) return;
    if (this.completion?.onFailure) this.completion.onFailure(error, event);
    else this.overseers.monitor.report(error, event);
  }

  /** Keeps it unfinished until a matching `release()`. */
  hold(): void {
    this.unfinished++;
  }

  release(): void {
    if (--this.unfinished === 0) this.finish();
  }

  protected finish(): void {
    if (this.unheardReason) this.reportUnheard(this.unheardReason);
    this.completion?.onFinish(this);
  }

  private reportUnheard(reason: UnheardReason): void {
    const { event, completion } = this;
    if (event.type === 'done') return;
    // A `request` always tells its caller by rejecting. Other calls do so only if a policy refused them.
    const isSenderTold = this.refusal?.policy
      ? !!(completion?.caller || completion?.isAwaited)
      : !!completion?.caller && !completion.gathering;
    this.context.runInAsyncScope(() => this.overseers.monitor.unheard(event, reason, isSenderTold));
  }
}
