export function isObject(value: unknown): value is Record<PropertyKey, unknown> {
  return typeof value === 'object' && value !== null;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  try {
    return isObject(value) && typeof value.then === 'function';
  } catch {
    // A proxy that refuses to be looked at is still somebody's value.
    return false;
  }
}
