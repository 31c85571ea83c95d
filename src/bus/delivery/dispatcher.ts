import { createEvent, heardOn, type BusEvent } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Context } from '../support/async-context.js';
import type { Audience, Hearers } from './audience.js';
import { Delivery, type Receiver } from './delivery.js';
import type { Gate } from './gate.js';
import { offerToBoth, offerToEach } from './offer.js';
import type { Broadcast } from './queue.js';
import type { Retention } from './retention.js';
import type { Responses } from './responses.js';

/** Takes the turn of a done event. */
export type DoneTurn = (delivery: Delivery) => void;

/** Gives each broadcast its turn. */
export class Dispatcher {
  readonly #receivers: Audience<Receiver>;
  readonly #responses: Pick<Responses, 'answer'>;
  readonly #retention: Retention;
  readonly #monitor: Reporter;

  constructor(
    receivers: Audience<Receiver>,
    responses: Pick<Responses, 'answer'>,
    retention: Retention,
    monitor: Reporter,
  ) {
    this.#receivers = receivers;
    this.#responses = responses;
    this.#retention = retention;
    this.#monitor = monitor;
  }

  deliver({ type, id, keys, payload, completion, gates, context }: Broadcast): void {
    if (type === 'task') return (payload as () => void)();
    const event = createEvent(type, id, keys, payload);
    const delivery = this.#beginTurn(event, context, completion);
    if (type === 'done') (payload as DoneTurn)(delivery);
    else {
      const isPlain = !gates && !completion?.series && !completion?.gathering;
      const reached = (isPlain ? this.#offerQuickly(delivery) : undefined) ?? this.#offer(delivery, gates);
      this.#monitor.tap?.({ type: 'delivered', event, reached });
    }
    delivery.endTurn();
  }

  /** Gives what a gate has held its turn again, with those of the key's `members` who have not had it. */
  deliverAgain(delivery: Delivery, gate: Gate, members: ReadonlySet<object>): void {
    const { event } = delivery;
    const { key } = gate;
    const hearers = this.#receivers.of([key]).map(([receiver]) => [receiver, event.keys && key]);
    this.#monitor.trace?.({ type: 'turn', event });
    const passages = new Map([[key, gate.admit(delivery)]]);
    this.#retention.keep(delivery, (each) => each === key);
    offerToEach(delivery, hearers as Hearers<Receiver>, passages, (receiver) => members.has(receiver));
  }

  /** Gives a receiver what is retained and not yet `replayed`, for as long as it `isThere`. */
  replay(receiver: Receiver, context: Context, replayed: Set<number>, isThere: () => boolean): void {
    for (const [{ event, offered }, key] of this.#retention.find(receiver)) {
      if (!isThere() || offered?.has(receiver) || replayed.has(event.id)) continue;
      replayed.add(event.id);
      offered?.add(receiver);
      const delivery = this.#beginTurn(event, context);
      receiver.receive(heardOn(key, event), delivery.aside(delivery.respond));
    }
  }

  #beginTurn(event: BusEvent, context: Context, completion?: Broadcast['completion']): Delivery {
    const respond = (response: unknown): void => this.#responses.answer(event, response);
    this.#monitor.trace?.({ type: 'turn', event });
    return new Delivery(this.#monitor, event, context, respond, completion);
  }

  /** Gives nothing unless the audience stands in order in two lists at most. */
  #offerQuickly(delivery: Delivery): number | undefined {
    const { keys } = delivery.event;
    const receivers = this.#receivers;
    // Read once, since the list is frozen and that makes it slow.
    const count = keys?.length;
    if (!count || count > 2 || receivers.isRanked(keys)) return undefined;
    const { byKey, byPattern, onNullKey } = receivers;
    const key = delivery.event.key as string;
    let list = byKey.get(key);
    let otherList: typeof list = onNullKey;
    let otherKey = key;
    if (count === 2) {
      if (onNullKey.size + byPattern.size > 0) return undefined;
      otherList = byKey.get((otherKey = keys[1] as string));
    } else if (byPattern.size > 0) {
      for (const matched of byPattern.match(key)) {
        if (!list) list = matched;
        else if (otherList.size === 0) otherList = matched;
        else return undefined;
      }
    }
    if (this.#retention.isInUse) this.#retention.keep(delivery);
    return offerToBoth(delivery, list, otherList, otherKey);
  }

  #offer(delivery: Delivery, gates: readonly Gate[] = []): number {
    const { event } = delivery;
    const passages = new Map(gates.map((gate) => [gate.key, gate.admit(delivery)]));
    const isOpen = (key: string): boolean => passages.get(key)?.isOpen ?? true;
    if (this.#retention.isInUse) this.#retention.keep(delivery, isOpen);
    return offerToEach(delivery, this.#receivers.of(event.keys, isOpen), passages, (receiver) =>
      receiver.hears(event),
    );
  }
}
