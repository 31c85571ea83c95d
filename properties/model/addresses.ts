import type { Addressed, Handle } from './world.js';

function fits([wanted, ...rest]: string[], segments: string[]): boolean {
  if (wanted === undefined) return segments.length === 0;
  if (wanted === '**') return [...segments, ''].some((_, skipped) => fits(rest, segments.slice(skipped)));
  return segments.length > 0 && (wanted === '*' || wanted === segments[0]) && fits(rest, segments.slice(1));
}

/** Whether a handle addresses a key: by name, by its pattern, or as the null key. */
export function covers({ keys, pattern }: Handle, key: string): boolean {
  if (pattern) return fits(pattern.text.split(pattern.separator), key.split(pattern.separator));
  return keys?.includes(key) ?? true;
}

/** The keys that a broadcast and a handle have in common, the broadcast's first one first. */
export function sharedKeys(addressed: Addressed, handle: Handle): (string | null)[] {
  if (addressed === null) return handle.keys?.length === 0 ? [] : [null];
  return addressed.filter((key) => covers(handle, key));
}
