import { heardOn } from '../api/event.js';
import type { LinkedList } from '../support/linked-list.js';
import type { Hearers } from './audience.js';
import type { Delivery, HandOver, Interceptor, Receiver } from './delivery.js';
import type { Admission } from './gate.js';

/**
 * The usual case, which builds no list: hands a delivery to the receivers of two lists, oldest first. Those of the
 * second hear it on `otherKey`. Returns how many took it.
 */
export function handToTwoLists(
  delivery: Delivery,
  list: LinkedList<Receiver>,
  otherList: LinkedList<Receiver>,
  otherKey: string,
): number {
  const { event } = delivery;
  let link = list.beginWalk();
  let otherLink = otherList.beginWalk();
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
    if (receiver === undefined || receiver.since > event.id) break;
    if (receiver === other) otherLink = otherLink?.next;
    if (receiver.receive(heardOn(key, event), delivery)) reached++;
  }
  list.endWalk();
  otherList.endWalk();
  return reached;
}

/**
 * Any other case. `admissions` are by key. `isThere` is asked again just before each receiver gets it, since an earlier
 * callback may have removed that receiver. Returns how many took it.
 */
export function handToEach(
  delivery: Delivery,
  hearers: Hearers<Receiver>,
  admissions: ReadonlyMap<string, Admission>,
  isThere: (receiver: Receiver) => boolean,
): number {
  const { event, completion } = delivery;
  const { handedTo } = delivery.root;
  const isDue = (receiver: Receiver): boolean => isThere(receiver) && !handedTo?.has(receiver);
  let reached = 0;
  for (const [receiver, key] of hearers) {
    if (!isDue(receiver)) continue;
    let handOver: HandOver = (branch) => {
      if (!isDue(receiver)) return false;
      handedTo?.add(receiver);
      return receiver.receive(heardOn(key, event), branch);
    };
    const wrapIn = (interceptor: Partial<Interceptor> | undefined): void => {
      const inner = handOver;
      if (interceptor?.intercept)
        handOver = (branch) => (interceptor as Interceptor).intercept(branch, inner);
    };
    // Innermost first. A chart must wait for a listener that a series has yet to call, and for one that has responded
    // to a gathering and runs on.
    if (receiver.canRespond) wrapIn(completion?.series);
    if (admissions.size > 0) receiver.keys?.forEach((each) => wrapIn(admissions.get(each)));
    if (receiver.canRespond) wrapIn(completion?.gathering);
    if (handOver(delivery)) reached++;
  }
  for (const admission of admissions.values()) admission.end?.();
  return reached;
}
