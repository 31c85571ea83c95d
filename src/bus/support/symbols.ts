// Where a platform lacks these symbols, compilers and libraries fall back to the same stand-ins.
const known = Symbol as unknown as Record<string, symbol | undefined>;

export const DISPOSE: symbol = known.dispose ?? Symbol.for('Symbol.dispose');
export const ASYNC_DISPOSE: symbol = known.asyncDispose ?? Symbol.for('Symbol.asyncDispose');
export const OBSERVABLE = '@@observable';
/** How Node, Bun and Deno ask an object how to print it. */
export const INSPECT = Symbol.for('nodejs.util.inspect.custom');

/** A polyfill can define `Symbol.observable` at any time, and each library keeps what it found when it loaded. */
export const observableSymbol = (): symbol | typeof OBSERVABLE => known.observable ?? OBSERVABLE;
