import type { Completion } from './completion.js';
import type { Core } from '../parts.js';
import { explicitKind, refuseDone } from '../api/data.js';
import { createEvent, heardOn, type BusEvent } from '../api/event.js';
import type { Member } from '../members/member.js';
import type { Broadcast } from './queue.js';

/** What the receivers of one broadcast share. */
export interface Delivery {
  readonly respond: (response?: unknown) => void;
  readonly completion: Completion | undefined;
}

/** A listener, stream or wait that hears broadcasts. */
export interface Receiver extends Member {
  /** Tells whether it took the event, rather than filtered or ignored it. It never throws. */
  receive(event: BusEvent, delivery: Delivery): boolean;
}

function answer(core: Core, event: BusEvent, response: unknown): void {
  refuseDone('respond', event.keys, response);
  const kind = explicitKind(response);
  const value = kind ? kind.value : response;
  const isError = kind?.type === 'error';
  core.tap?.({ type: 'response', event, value, isError });
  for (const wait of core.tiedWaits.get(event.id)?.toArray() ?? []) wait.answer(value, isError, event);
  if (core.untiedWaits.everyone.size === 0) return;
  for (const [wait, key] of core.untiedWaits.of(event.keys)) wait.answer(value, isError, heardOn(key, event));
}

/** The usual case, without an array: the key's receivers merged in order with the null key's. */
function deliverToOneKey(core: Core, event: BusEvent, delivery: Delivery): number {
  let keyed = core.receivers.byKey.get(event.key as string)?.first;
  let unkeyed = core.receivers.onNullKey.first;
  let reached = 0;
  for (;;) {
    while (keyed !== undefined && keyed.item === undefined) keyed = keyed.next;
    while (unkeyed !== undefined && unkeyed.item === undefined) unkeyed = unkeyed.next;
    let receiver = keyed?.item;
    const rival = unkeyed?.item;
    if (rival !== undefined && (receiver === undefined || rival.order < receiver.order)) {
      receiver = rival;
      unkeyed = unkeyed?.next;
    } else {
      keyed = keyed?.next;
    }
    if (receiver === undefined || receiver.since > event.id) return reached;
    if (receiver.receive(event, delivery)) reached++;
  }
}

function deliverToMany(
  core: Core,
  event: BusEvent,
  delivery: Delivery,
  silent?: ReadonlySet<string>,
): number {
  let reached = 0;
  for (const [receiver, key] of core.receivers.of(event.keys, silent)) {
    if (receiver.hears(event) && receiver.receive(heardOn(key, event), delivery)) reached++;
  }
  return reached;
}

/** Gives a broadcast of data or an error its turn. */
export function deliver(core: Core, { type, id, keys, payload, completion, silent }: Broadcast): void {
  const event = createEvent(type, id, keys, payload);
  const delivery: Delivery = { respond: (response) => answer(core, event, response), completion };
  const reached =
    keys?.length === 1 && silent === undefined
      ? deliverToOneKey(core, event, delivery)
      : deliverToMany(core, event, delivery, silent);
  core.tap?.({ type: 'delivered', event, reached });
  completion?.endTurn();
}
