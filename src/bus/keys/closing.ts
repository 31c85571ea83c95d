import { heardOn } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import { inOrder, type Audience } from '../delivery/audience.js';
import type { Delivery, Receiver } from '../delivery/delivery.js';
import type { Closable, KeyLife } from './key-life.js';
import type { KeyTable } from './key-table.js';

export interface ClosingHost {
  readonly keyTable: KeyTable;
  readonly receivers: Audience<Receiver & Closable>;
  readonly monitor: Reporter;
}

/** The turn of a done event: it closes the members of its lives, and null-key receivers see it pass. */
export function closeMembers(
  { keyTable, receivers, monitor }: ClosingHost,
  asked: readonly KeyLife[],
  delivery: Delivery,
): void {
  const { event } = delivery;
  const { keys } = event;
  const lives = asked.filter((life) => life.confirmClose());
  const members = new Map<Closable, string | null>();
  for (const life of lives) {
    for (const member of life.members) if (!members.has(member)) members.set(member, keys && life.key);
  }
  const onlookers = keys?.length ? receivers.onNullKey.toArray() : [];
  for (const member of keys ? onlookers : keyTable.unkeyed) members.set(member, event.key);

  let reached = 0;
  for (const [member, key] of [...members].sort(inOrder)) {
    if (!member.hears(event)) continue;
    const isClosed = keys === null || member.keys !== null;
    if (member.receiveDone(heardOn(key, event), isClosed, delivery)) reached++;
  }
  monitor.tap?.({ type: 'delivered', event, reached });
  for (const life of lives) life.endClose();
}
