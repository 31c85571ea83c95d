import type { Addressed, Handle } from './world.js';

function fits([wanted, ...rest]: string[], segments: string[]): boolean {
  if (wanted === undefined) return segments.length === 0;
  if (wanted === '**') return [...segments, ''].some((_, skipped) => fits(rest, segments.slice(skipped)));
  return segments.length > 0 && (wanted === '*' || wanted === segments[0]) && fits(rest, segments.slice(1));
}

export const matches = ({ text, separator }: NonNullable<Handle['pattern']>, key: string): boolean =>
  fits(text.split(separator), key.split(separator));

/** The value of the first entry whose pattern matches a key, as `machinesFor` and `policies` choose it. */
export const firstMatch = <Value>(entries: Record<string, Value>, key: string): Value | undefined =>
  Object.entries(entries).find(([text]) => matches({ text, separator: '.' }, key))?.[1];

/** Whether a handle addresses a key: by name, by its pattern, or as the null key. */
export function covers({ keys, pattern }: Handle, key: string): boolean {
  if (pattern) return matches(pattern, key);
  return keys?.includes(key) ?? true;
}

/** The keys that a broadcast and a handle have in common, the broadcast's first one first. */
export function sharedKeys(addressed: Addressed, handle: Handle): (string | null)[] {
  if (addressed === null) return handle.keys?.length === 0 ? [] : [null];
  return addressed.filter((key) => covers(handle, key));
}
