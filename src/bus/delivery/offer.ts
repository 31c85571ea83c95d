import { heardOn } from '../api/event.js';
import type { LinkedList } from '../support/linked-list.js';
import type { Hearers } from './audience.js';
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
  const reachedBy = new Map<Passage, number>();
  let reached = 0;
  for (const [receiver, key] of hearers) {
    if (!isThere(receiver)) continue;
    delivery.offered?.add(receiver);
    const own = (passages.size > 0 && receiver.keys?.flatMap((each) => passages.get(each) ?? [])) || [];
    const open = own.filter(({ isOpen }) => isOpen);
    let share = delivery;
    const branches = open.flatMap((passage) => (passage.branch ? (share = passage.branch(share)) : []));
    if (receiver.receive(heardOn(key, delivery.event), share)) {
      reached++;
      for (const passage of open) reachedBy.set(passage, (reachedBy.get(passage) ?? 0) + 1);
    }
    for (const branch of branches) branch.release();
  }
  for (const passage of passages.values()) passage.end?.(reachedBy.get(passage) ?? 0);
  return reached;
}
