import { isOneSlipApart } from '../../../bus/support/spelling.js';

const SHORTEST = 4;

/** A key that `missing` may be a misspelling of. Keys that differ in a digit are taken to be meant. */
export function nearKey(missing: string, keys: Iterable<string>): string | undefined {
  if (missing.length < SHORTEST) return undefined;
  const typed = missing.toLowerCase();
  const digits = (key: string): string => key.replace(/\D/g, '');
  for (const key of keys) {
    if (Math.abs(key.length - typed.length) > 1 || !isOneSlipApart(typed, key.toLowerCase())) continue;
    if (key !== missing && digits(key) === digits(missing)) return key;
  }
  return undefined;
}
