export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null;
}

/** `map` for a frozen list such as a handle's keys, on which V8's own is slow. Most have one item. */
export function mapFrozen<Item, Result>(
  items: readonly Item[],
  change: (item: Item, index: number) => Result,
): Result[] {
  if (items.length === 1) return [change(items[0] as Item, 0)];
  return items.map(change);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  try {
    return isObject(value) && typeof value.then === 'function';
  } catch {
    // A proxy that refuses to be looked at is still somebody's value.
    return false;
  }
}
