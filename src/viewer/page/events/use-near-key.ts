import { useMemo } from 'preact/hooks';
import type { Actor } from '../../../inspect/history.js';
import type { LogEntry } from '../../../inspect/protocol.js';
import { nearKey } from './near-key.js';

export type Keys = ReadonlyMap<string, Actor[]>;

/** Those that have ended count too, or a recording of a program that shut down would have none. */
function* heardKeys(keys: Keys): Generator<string> {
  for (const [key, lives] of keys) if (lives.at(-1)?.listeners || lives.at(-1)?.isEnded) yield key;
}

/** The key that was probably meant by a broadcast on one that does not exist. */
export function useNearKey(entry: LogEntry | undefined, keys: Keys): string | undefined {
  const missing = entry?.reason === 'no such key' ? entry.keys?.[0] : undefined;
  return useMemo(() => missing && nearKey(missing, heardKeys(keys)), [missing]);
}
