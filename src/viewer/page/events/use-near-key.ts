import { useMemo } from 'preact/hooks';
import type { Actor } from '../../../inspect/history.js';
import type { LogEntry } from '../../../inspect/protocol.js';
import { nearKey } from './near-key.js';

export type Keys = ReadonlyMap<string, Actor[]>;

/** The key that was probably meant by a broadcast on one that does not exist. Idle and finished keys count too. */
export function useNearKey(entry: LogEntry | undefined, keys: Keys): string | undefined {
  const missing = entry?.reason === 'no such key' ? entry.keys?.[0] : undefined;
  return useMemo(() => missing && nearKey(missing, keys.keys()), [missing]);
}
