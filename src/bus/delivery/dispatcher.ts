import { createEvent, heardOn } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { LinkedList } from '../support/linked-list.js';
import type { Audience } from './audience.js';
import { Delivery, type Gate, type Receiver } from './delivery.js';
import type { Broadcast } from './queue.js';
import type { Responses } from './responses.js';

/** Takes the turn of a done event. */
export type DoneTurn = (delivery: Delivery) => void;

/** The usual case, without an array: two lists merged in order. The second is heard on `otherKey`. */
function offerToBoth(
  delivery: Delivery,
  list: LinkedList<Receiver> | undefined,
  otherList: LinkedList<Receiver> | undefined,
  otherKey: string,
): number {
  const { event } = delivery;
  let link = list?.first;
  let otherLink = otherList?.first;
  let reached = 0;
  for (;;) {
    while (link !== undefined && link.item === undefined) link = link.next;
    while (otherLink !== undefined && otherLink.item === undefined) otherLink = otherLink.next;
    let receiver = link?.item;
    let { key } = event;
    const other = otherLink?.item;
    if (other !== undefined && (receiver === undefined || other.order < receiver.order)) {
      receiver = other;
      key = otherKey;
    } else link = link?.next;
    if (receiver === undefined || receiver.since > event.id) return reached;
    if (receiver === other) otherLink = otherLink?.next;
    if (receiver.receive(heardOn(key, event), delivery)) reached++;
  }
}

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
    const event = createEvent(type, id, keys, payload);
    const respond = (response: unknown): void => this.#responses.answer(event, response);
    const monitor = this.#monitor;
    const delivery = new Delivery(event, context, respond, completion, type === 'done' ? undefined : monitor);
    monitor.trace?.({ type: 'turn', event });
    if (type === 'done') (payload as DoneTurn)(delivery);
    else {
      const reached = this.#offer(delivery, gates);
      monitor.tap?.({ type: 'delivered', event, reached });
    }
    delivery.endTurn();
  }

  #offer(delivery: Delivery, gates: readonly Gate[] | undefined): number {
    const { event } = delivery;
    const { keys } = event;
    const { byKey, onNullKey } = this.#receivers;
    if (keys && !gates) {
      const key = event.key as string;
      if (keys.length === 1) return offerToBoth(delivery, byKey.get(key), onNullKey, key);
      if (keys.length === 2 && onNullKey.size === 0)
        return offerToBoth(delivery, byKey.get(key), byKey.get(keys[1] as string), keys[1] as string);
    }
    const closed = gates && new Set(gates.flatMap(({ key, isOpen }) => (isOpen ? [] : key)));
    let reached = 0;
    if (closed?.size) delivery.account('refused');
    for (const [receiver, key] of this.#receivers.of(keys, closed)) {
      if (receiver.hears(event) && receiver.receive(heardOn(key, event), delivery)) reached++;
    }
    return reached;
  }
}
