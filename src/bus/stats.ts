import type { BusStats } from './api/bus.js';
import { KeyCounts } from './delivery/counts.js';
import type { Parts } from './parts.js';

export function countAll({ keyTable, queue, counts }: Parts): BusStats {
  const { listeners, waits, backlog, dropped } = counts;
  return { keys: keyTable.lives.size, queued: queue.size, listeners, waits: waits.size, backlog, dropped };
}

function startCountingByKey({ queue, counts, receivers }: Parts): KeyCounts {
  const byKey = new KeyCounts();
  for (const { type, keys } of queue.pending()) if (type !== 'done') byKey.add(keys, 'queued', 1);
  for (const { keys } of counts.waits) byKey.add(keys, 'waits', 1);
  for (const { kind, keys, backlog } of receivers.everyone) {
    if (kind !== 'wait') byKey.add(keys, 'listeners', 1);
    byKey.add(keys, 'backlog', backlog);
  }
  return byKey;
}

/** Counts what is on a key by name. */
export function countOn(key: string, parts: Parts): BusStats {
  const { queued, listeners, waits, backlog } = (parts.counts.byKey ??= startCountingByKey(parts)).of(key);
  const lives = parts.keyTable.lives.get(key)?.toArray() ?? [];
  const policies = parts.policies?.runningOn(key) ?? [];
  return {
    keys: Math.min(lives.length, 1),
    queued,
    listeners,
    waits,
    backlog: [...lives, ...policies].reduce((sum, each) => sum + each.backlog, backlog),
    dropped: policies.reduce((sum, each) => sum + each.dropped, lives.at(-1)?.dropped ?? 0),
  };
}
