import { isResponseChart } from '../actors/chart-choice.js';
import type { AdoptedChart } from '../actors/charts.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Admission, Gate } from '../delivery/gate.js';
import type { Sender, SenderParts } from '../keys/sender.js';
import type { Context } from '../support/async-context.js';
import type { Link, LinkedList } from '../support/linked-list.js';
import { Policy, type PolicyList } from './policy.js';

export type PolicyParts = SenderParts & { readonly sender: Sender };

/** What a pipeline needs of the `PolicyTable` that holds it. */
export interface PipelineTable {
  readonly background: Context;
  /** The pipelines that hold and run nothing, least recently used first. */
  readonly idle: LinkedList<Pipeline>;
  evictSurplus(): void;
}

/** The running policies of one key. A broadcast passes each in order, and then goes to its receivers. */
export class Pipeline implements PolicyList {
  /** By their places in the key's list. A `retry` has none, since it runs for each request. */
  readonly policies: (Policy | undefined)[] = [];
  readonly background: Context;
  #idleLink: Link<Pipeline> | undefined;
  /** How many calls are using it right now. It is not idle meanwhile, though its policies may be. */
  #uses = 0;
  #isOver = false;

  constructor(
    private readonly parts: PolicyParts,
    private readonly table: PipelineTable,
    readonly key: string,
    private readonly charts: readonly AdoptedChart[],
  ) {
    this.background = table.background;
  }

  /** The turn of a broadcast. `gates` are those of the key's own chart as they were when it was made. */
  take(delivery: Delivery, gates: readonly Gate[] | undefined): void {
    this.#beginUse(delivery.event.id < this.parts.sender.latestNullKeyDoneId);
    this.#judge(delivery, 0, gates);
    this.#endUse();
  }

  /** Sends an event of the user's own to each policy that `wants` it. */
  send(event: { type: string }, wants: (chart: AdoptedChart) => boolean): void {
    this.#beginUse(false);
    for (const policy of this.policies) {
      policy?.child.delays?.takeOverdue();
      if (policy && wants(policy.child.chart)) policy.child.send(event);
    }
    this.#endUse();
  }

  /** If the policy at the place `from` has let a broadcast through, takes it on to the next. */
  passOn(delivery: Delivery, admission: Admission, from: number, gates?: readonly Gate[]): void {
    admission.intercept?.(delivery, (branch) => {
      this.#judge(branch, from + 1, gates);
      return true;
    });
    admission.end?.();
  }

  noteChange(): void {
    if (this.#uses > 0 || this.#isOver) return;
    if (!this.policies.every((policy) => policy?.isIdle ?? true)) return this.#leaveIdleList();
    this.#idleLink ??= this.table.idle.add(this);
    this.table.evictSurplus();
  }

  finishKey(): void {
    this.parts.sender.finish(Object.freeze([this.key]));
  }

  /** Ends its policies in order, so that what one lets go of still passes those after it. */
  end(how: 'finish' | 'evict'): void {
    this.#isOver = true;
    this.#leaveIdleList();
    for (const policy of this.policies) policy?.[how]();
  }

  #judge(delivery: Delivery, from: number, gates: readonly Gate[] | undefined): void {
    // A `retry` has a place in the list but no gate, so it is stepped over.
    const place = this.policies[from] ? from : from + 1;
    if (place < this.charts.length)
      return this.passOn(delivery, this.#policyAt(place, false).gate.admit(delivery), place, gates);
    const { dispatcher, keyTable, receivers, retention } = this.parts;
    if (delivery.root.heldSince === undefined) return dispatcher.handOut(delivery, gates);
    if (retention.isInUse) for (const [receiver] of receivers.of([this.key])) receiver.replayEarly?.();
    dispatcher.handOutLate(delivery, keyTable.gatesForHeld(this.key));
  }

  /** Starts it if need be. One that has crashed or ended by itself starts afresh. */
  #policyAt(place: number, wasCalledEarlier: boolean): Policy {
    const running = this.policies[place];
    if (running && !running.child.isOver) return running;
    const policy = new Policy(this.parts, this, this.charts[place] as AdoptedChart, place, wasCalledEarlier);
    this.policies[place] = policy;
    policy.begin();
    return policy;
  }

  #beginUse(wasCalledEarlier: boolean): void {
    this.#uses++;
    this.#leaveIdleList();
    this.charts.forEach(
      ({ config }, place) => isResponseChart(config) || this.#policyAt(place, wasCalledEarlier),
    );
  }

  #endUse(): void {
    this.#uses--;
    this.noteChange();
  }

  #leaveIdleList(): void {
    if (this.#idleLink) this.table.idle.remove(this.#idleLink);
    this.#idleLink = undefined;
  }
}
