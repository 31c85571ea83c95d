import { familyOf, MOST_KEYS_APART } from '../../../inspect/key-family.js';

/** Keys that differ only in an id are folded from this many, if they have the same listeners. */
const FEWEST_WITH_IDS = 3;
/** Without a digit, a part such as `alice` is taken for an id only if it varies this much, in a crowded graph. */
const FEWEST_WITH_WORDS = 10;
const CROWD = 20;

export interface KnownKey {
  /** How many keys the name stands for, if the bus has folded it already. */
  keyCount?: number | undefined;
  listeners: Set<string>;
}

const audienceOf = ({ listeners }: KnownKey): string => [...listeners].sort().join();

function groupBy<Item>(items: Iterable<Item>, namesOf: (item: Item) => string[]): Map<string, Item[]> {
  const groups = new Map<string, Item[]>();
  for (const item of items)
    for (const name of namesOf(item)) if (!groups.get(name)?.push(item)) groups.set(name, [item]);
  return groups;
}

/** The key with `*` in place of one of its parts, for each part. */
function wildcardsOf(key: string): string[] {
  const parts = key.split(/([.:/\s])/);
  return parts.length === 1 ? [] : parts.flatMap((_, at) => (at % 2 ? [] : parts.with(at, '*').join('')));
}

/** Gives the function that names the node of a key: `order.*` for `order.1041`, if there are enough like it. */
export function foldKeys(keys: ReadonlyMap<string, KnownKey>): (key: string) => string {
  const folded = new Map<string, string>();
  const families = new Set<string>();
  for (const [family, members] of groupBy(keys, ([key]) => [familyOf(key)])) {
    const isLarge =
      members.length > MOST_KEYS_APART || members.some(([, { keyCount }]) => keyCount !== undefined);
    const isUniform = (): boolean => new Set(members.map(([, known]) => audienceOf(known))).size === 1;
    if (!isLarge && (members.length < FEWEST_WITH_IDS || !isUniform())) continue;
    families.add(family);
    for (const [key] of members) folded.set(key, family);
  }

  const rest = keys.size - folded.size > CROWD ? [...keys].filter(([key]) => !folded.has(key)) : [];
  const alike = groupBy(rest, ([key, known]) =>
    wildcardsOf(key).map((wildcard) => `${audienceOf(known)}\n${wildcard}`),
  );
  for (const [name, members] of [...alike].sort(([, one], [, other]) => other.length - one.length)) {
    const free = members.filter(([key]) => !folded.has(key));
    if (free.length < FEWEST_WITH_WORDS) continue;
    for (const [key] of free) folded.set(key, name.slice(name.indexOf('\n') + 1));
  }
  return (key) => folded.get(key) ?? (families.has(familyOf(key)) ? familyOf(key) : key);
}
