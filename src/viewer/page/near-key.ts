/** Whether one slip of typing makes one text of the other: a letter added, lost or changed, or two swapped. */
function isOneSlipApart(first: string, second: string): boolean {
  let same = 0;
  while (same < first.length && first[same] === second[same]) same++;
  const [one, other] = [first.slice(same), second.slice(same)];
  const isSwap = one[0] === other[1] && one[1] === other[0] && one.slice(2) === other.slice(2);
  return isSwap || one.slice(1) === other || one === other.slice(1) || one.slice(1) === other.slice(1);
}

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
