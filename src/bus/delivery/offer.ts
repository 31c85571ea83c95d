import { heardOn } from '../api/event.js';
import type { LinkedList } from '../support/linked-list.js';
import type { Hearers } from './audience.js';
import type { Offer, Sharer } from './branch.js';
import type { Delivery, Receiver } from './delivery.js';
import type { Passage } from './gate.js';

/** The usual case, without an array: two lists merged in order. The second is heard on `otherKey`. */
export function offerToBoth(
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

/** Any other case. `passages` are by key, and `isThere` tells whether a receiver still counts at its turn. */
export function offerToEach(
  delivery: Delivery,
  hearers: Hearers<Receiver>,
  passages: ReadonlyMap<string, Passage>,
  isThere: (receiver: Receiver) => boolean,
): number {
  const { event, completion, offered } = delivery;
  const isDue = (receiver: Receiver): boolean => isThere(receiver) && !offered?.has(receiver);
  let reached = 0;
  for (const [receiver, key] of hearers) {
    if (!isDue(receiver)) continue;
    let offer: Offer = (share) => {
      if (!isDue(receiver)) return false;
      offered?.add(receiver);
      return receiver.receive(heardOn(key, event), share);
    };
    const insert = (sharer: Partial<Sharer> | undefined): void => {
      const inner = offer;
      if (sharer?.share) offer = (trunk) => (sharer as Sharer).share(trunk, inner);
    };
    // A chart waits for a listener that is waiting its turn, and a gathering does not wait for one that has responded.
    if (receiver.canRespond) insert(completion?.series);
    if (passages.size > 0) receiver.keys?.forEach((each) => insert(passages.get(each)));
    if (receiver.canRespond) insert(completion?.gathering);
    if (offer(delivery)) reached++;
  }
  for (const passage of passages.values()) passage.end?.();
  return reached;
}
