import { createEvent, heardOn, type BusEvent, type Keys } from '../api/event.js';
import type { Context } from '../support/async-context.js';
import { LinkedList } from '../support/linked-list.js';
import type { Audience, Hearers } from './audience.js';
import { Delivery, type Completion, type Overseers, type Receiver } from './delivery.js';
import type { Admission, Gate } from './gate.js';
import { handToEach, handToTwoLists } from './hand-out.js';
import type { Broadcast } from './queue.js';
import type { Responses } from './responses.js';
import type { Retention } from './retention.js';

/** What a done event does at its turn. */
export type DoneTurn = (delivery: Delivery) => void;

const NOBODY = /* @__PURE__ */ new LinkedList<Receiver>();

/** Hands each broadcast to its receivers when its turn in the queue comes. */
export class Dispatcher {
  /** Set on a bus with policies. If they take a broadcast, it is for them to hand it out. */
  policies: { take(delivery: Delivery, gates: readonly Gate[] | undefined): boolean } | undefined;
  // The keys of the present turn. V8 is slow to read a frozen list, and the next turn is often on the same one.
  #keys: Keys = null;
  #firstKey: string | null = null;
  #keyCount = 0;

  constructor(
    private readonly overseers: Overseers,
    private readonly receivers: Audience<Receiver>,
    private readonly responses: Responses,
    private readonly retention: Retention,
  ) {}

  deliver({ type, id, keys, payload, completion, gates, context }: Broadcast): void {
    if (type === 'task') return (payload as () => void)();
    if (keys !== this.#keys) {
      this.#keys = keys;
      this.#firstKey = keys?.[0] ?? null;
      this.#keyCount = keys?.length ?? 0;
    }
    const event = createEvent(type, id, keys, payload, this.#firstKey);
    const delivery = this.#beginTurn(event, context, completion);
    if (type === 'done') (payload as DoneTurn)(delivery);
    else if (!this.policies?.take(delivery, gates)) this.handOut(delivery, gates);
    delivery.release();
    completion?.onTurnEnd?.();
  }

  /** Hands data or an error to those who were there when it was broadcast. */
  handOut(delivery: Delivery, gates: readonly Gate[] | undefined): void {
    const { event, completion } = delivery;
    const isPlain = !gates && !completion?.series && !completion?.gathering;
    const reached = isPlain ? this.#handOutQuickly(delivery) : undefined;
    this.#endTurn(delivery, reached ?? this.#handOutThrough(gates, delivery, event.id));
  }

  /** Hands what a policy has held to those who are there now. */
  handOutLate(delivery: Delivery, gates: readonly Gate[] | undefined): void {
    this.#endTurn(delivery, this.#handOutThrough(gates, delivery, Infinity));
  }

  /** Hands what a key's own chart has held to those of the key's `members` who have not had it. */
  handToMembers(delivery: Delivery, key: string, admission: Admission, members: ReadonlySet<object>): void {
    const hearers = this.receivers.of([key]).map(([receiver]) => [receiver, delivery.event.keys && key]);
    const isMember = (receiver: Receiver): boolean => members.has(receiver);
    this.retention.keep(delivery, (each) => each === key);
    delivery.root.reached += handToEach(
      delivery,
      hearers as Hearers<Receiver>,
      new Map([[key, admission]]),
      isMember,
    );
  }

  /** Gives a receiver the retained events whose ids are not yet in `replayed`, for as long as it is there. */
  replay(receiver: Receiver, context: Context, replayed: Set<number>): void {
    for (const [{ event, handedTo }, key] of this.retention.find(receiver)) {
      if (!receiver.hears(Infinity) || handedTo?.has(receiver) || replayed.has(event.id)) continue;
      replayed.add(event.id);
      handedTo?.add(receiver);
      const delivery = this.#beginTurn(event, context);
      receiver.receive(heardOn(key, event), delivery.detach(delivery.answer));
    }
  }

  #beginTurn(event: BusEvent, context: Context, completion?: Completion): Delivery {
    // A listener may keep `respond` for good, so it refers to the completion only if that wants responses.
    const request = completion?.onResponse && completion;
    const answer = (response: unknown): void => this.responses.answer(event, response, request);
    this.overseers.monitor.trace?.({ type: 'turn', event });
    return new Delivery(this.overseers, event, context, answer, completion);
  }

  /** The fast path, for at most two lists of receivers with no priorities. Returns undefined if it does not apply. */
  #handOutQuickly(delivery: Delivery): number | undefined {
    const { receivers } = this;
    if (receivers.hasPriorities(this.#keys)) return undefined;
    const key = this.#firstKey as string;
    // The other cases have a method of their own, so that V8 can inline this one.
    if (this.#keyCount !== 1 || receivers.byPattern.size > 0)
      return this.#handOutToTwoKeysOrPatterns(delivery, key);
    return this.#handTo(delivery, receivers.byKey.get(key), receivers.onNullKey, key);
  }

  #handOutToTwoKeysOrPatterns(delivery: Delivery, key: string): number | undefined {
    const { byKey, byPattern, onNullKey } = this.receivers;
    const named = byKey.get(key);
    if (this.#keyCount === 2 && onNullKey.size + byPattern.size === 0) {
      const otherKey = this.#keys?.[1] as string;
      return this.#handTo(delivery, named, byKey.get(otherKey), otherKey);
    }
    if (this.#keyCount !== 1) return undefined;
    const matched = byPattern.match(key);
    if (matched.length + (named ? 1 : 0) + (onNullKey.size > 0 ? 1 : 0) > 2) return undefined;
    const otherPlace = named ? 0 : 1;
    const other = otherPlace < matched.length ? matched[otherPlace] : onNullKey;
    return this.#handTo(delivery, named ?? matched[0], other, key);
  }

  #handTo(delivery: Delivery, list = NOBODY, otherList = NOBODY, otherKey: string): number {
    if (this.retention.isInUse) this.retention.keep(delivery);
    return handToTwoLists(delivery, list, otherList, otherKey);
  }

  /** Receivers that were added after the broadcast with the id `asOf` do not get it. With `Infinity`, all do. */
  #handOutThrough(gates: readonly Gate[] = [], delivery: Delivery, asOf: number): number {
    const admissions = new Map(gates.map((gate) => [gate.key, gate.admit(delivery)]));
    const isOpen = (key: string): boolean => admissions.get(key)?.isOpen ?? true;
    if (this.retention.isInUse) this.retention.keep(delivery, isOpen);
    const hearers = this.receivers.of(delivery.event.keys, isOpen);
    return handToEach(delivery, hearers, admissions, (receiver) => receiver.hears(asOf));
  }

  #endTurn(delivery: Delivery, reached: number): void {
    if (this.policies) delivery.root.reached += reached;
    this.overseers.monitor.tap?.({ type: 'delivered', event: delivery.event, reached });
  }
}
