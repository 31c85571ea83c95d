import { heardOn } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import { inOrder, type Audience } from '../delivery/audience.js';
import type { Delivery, Receiver } from '../delivery/delivery.js';
import type { Retention } from '../delivery/retention.js';
import type { Closable, KeyLife } from './key-life.js';
import type { KeyTable } from './key-table.js';

export interface ClosingHost {
  readonly keyTable: KeyTable;
  readonly receivers: Audience<Receiver & Closable>;
  readonly retention: Retention;
  readonly monitor: Reporter;
}

/** The turn of a done event: it closes the members of its lives, and null-key and pattern receivers see it pass. */
export function closeMembers(
  { keyTable, receivers, retention, monitor }: ClosingHost,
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
  if (!keys) for (const member of keyTable.unkeyed) members.set(member, null);
  else for (const [onlooker, key] of receivers.of(keys, () => false)) members.set(onlooker, key);

  let reached = 0;
  for (const [member, key] of [...members].sort(inOrder)) {
    if (!member.hears(event)) continue;
    const isClosed = keys === null || member.keys !== null;
    if (member.receiveDone(heardOn(key, event), isClosed, delivery)) reached++;
  }
  retention.finish(event);
  if (!keys)
    for (const watcher of keyTable.watchers.everyone) if (watcher.since <= event.id) watcher.dispose();
  monitor.tap?.({ type: 'delivered', event, reached });
  for (const life of lives) life.endClose();
}
