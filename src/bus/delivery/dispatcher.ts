import { createEvent } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Audience, Hearers } from './audience.js';
import { Delivery, type Receiver } from './delivery.js';
import type { Gate } from './gate.js';
import { offerToBoth, offerToEach } from './offer.js';
import type { Broadcast } from './queue.js';
import type { Responses } from './responses.js';

/** Takes the turn of a done event. */
export type DoneTurn = (delivery: Delivery) => void;

/** Gives each broadcast its turn. */
export class Dispatcher {
  readonly #receivers: Audience<Receiver>;
  readonly #responses: Pick<Responses, 'answer'>;
  readonly #monitor: Reporter;

  constructor(receivers: Audience<Receiver>, responses: Pick<Responses, 'answer'>, monitor: Reporter) {
    this.#receivers = receivers;
    this.#responses = responses;
    this.#monitor = monitor;
  }

  deliver({ type, id, keys, payload, completion, gates, context }: Broadcast): void {
    const monitor = this.#monitor;
    const event = createEvent(type, id, keys, payload);
    const respond = (response: unknown): void => this.#responses.answer(event, response);
    const delivery = new Delivery(monitor, event, context, respond, completion);
    monitor.trace?.({ type: 'turn', event });
    if (type === 'done') (payload as DoneTurn)(delivery);
    else {
      const reached = (gates ? undefined : this.#offerQuickly(delivery)) ?? this.#offer(delivery, gates);
      monitor.tap?.({ type: 'delivered', event, reached });
    }
    delivery.endTurn();
  }

  /** Gives what a gate has held its turn again, with those of the key's `members` who have not had it. */
  deliverAgain(delivery: Delivery, gate: Gate, members: ReadonlySet<object>): void {
    const { event, offered } = delivery;
    const { key } = gate;
    const hearers = this.#receivers.of([key]).map(([receiver]) => [receiver, event.keys && key]);
    this.#monitor.trace?.({ type: 'turn', event });
    offerToEach(
      delivery,
      hearers as Hearers<Receiver>,
      new Map([[key, gate.admit(delivery)]]),
      (receiver) => members.has(receiver) && !offered?.has(receiver),
    );
  }

  #offerQuickly(delivery: Delivery): number | undefined {
    const { keys } = delivery.event;
    const key = delivery.event.key as string;
    const { byKey, onNullKey } = this.#receivers;
    if (keys?.length === 1) return offerToBoth(delivery, byKey.get(key), onNullKey, key);
    if (keys?.length !== 2 || onNullKey.size > 0) return undefined;
    return offerToBoth(delivery, byKey.get(key), byKey.get(keys[1] as string), keys[1] as string);
  }

  #offer(delivery: Delivery, gates: readonly Gate[] = []): number {
    const { event } = delivery;
    const passages = new Map(gates.map((gate) => [gate.key, gate.admit(delivery)]));
    const hearers = this.#receivers.of(event.keys, (key) => passages.get(key)?.isOpen ?? true);
    return offerToEach(delivery, hearers, passages, (receiver) => receiver.hears(event));
  }
}
