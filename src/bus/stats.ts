import type { BusStats } from './api/bus.js';
import type { Keys } from './api/event.js';
import type { Parts } from './parts.js';

export function countAll({ keyTable, queue, waits, counts }: Parts): BusStats {
  const { listeners, backlog, dropped } = counts;
  return { keys: keyTable.lives.size, queued: queue.size, listeners, waits: waits.size, backlog, dropped };
}

/** Counts what is on a key by name. */
export function countOn(key: string, { keyTable, queue, waits, receivers }: Parts): BusStats {
  const isOnKey = ({ keys }: { keys: Keys }): boolean => !!keys?.includes(key);
  const members = receivers.byKey.get(key)?.toArray() ?? [];
  const lives = keyTable.lives.get(key)?.toArray() ?? [];
  return {
    keys: Math.min(lives.length, 1),
    queued: [...queue.pending()].filter((each) => each.type !== 'done' && isOnKey(each)).length,
    listeners: members.filter(({ kind }) => kind !== 'wait').length,
    waits: waits.toArray().filter(isOnKey).length,
    backlog: [...members, ...lives].reduce((sum, { backlog }) => sum + backlog, 0),
    dropped: lives.at(-1)?.dropped ?? 0,
  };
}
