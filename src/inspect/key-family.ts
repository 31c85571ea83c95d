/** Of the keys that differ only in an id, this many are counted one by one, and the rest together. */
export const MOST_KEYS_APART = 8;

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
const WORD = /[a-z\d]+/gi;

/** A word such as `sensor12` keeps its letters. One such as `a3f9c1` is all id. */
const withoutId = (word: string): string =>
  /\d/.test(word) ? `${/^[\da-f]+$/i.test(word) ? '' : (/^([a-z]+)\d+$/i.exec(word)?.[1] ?? '')}*` : word;

/** A key with `*` in place of its numbers, UUIDs and hashes: `order.*.paid` for `order.1041.paid`. */
export const familyOf = (key: string): string =>
  /\d/.test(key) ? key.replace(UUID, '*').replace(WORD, withoutId) : key;
