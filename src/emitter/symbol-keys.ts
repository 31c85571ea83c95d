// A bus's keys are strings, so a symbol that names an event needs one.

/** Older engines cannot hold a symbol weakly. */
function createSymbolMap(): Pick<Map<symbol, string>, 'get'> & { set(name: symbol, key: string): unknown } {
  try {
    return new WeakMap([[Symbol(), '']]);
  } catch {
    return new Map();
  }
}

const keys = createSymbolMap();

/** A registered symbol has the same key in every process. Any other has a random one, so that it meets only itself. */
export function keyOfSymbol(name: symbol): string {
  const registered = Symbol.keyFor(name);
  if (registered !== undefined) return `Symbol.for(${registered})`;
  let key = keys.get(name);
  if (key === undefined) keys.set(name, (key = `${String(name)}#${Math.random().toString(36).slice(2)}`));
  return key;
}
