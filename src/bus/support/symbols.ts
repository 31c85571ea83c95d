// Where a platform lacks these symbols, compilers and libraries fall back to the same stand-ins.
const known = Symbol as unknown as Record<string, symbol | undefined>;

export const DISPOSE: symbol = known.dispose ?? Symbol.for('Symbol.dispose');
export const ASYNC_DISPOSE: symbol = known.asyncDispose ?? Symbol.for('Symbol.asyncDispose');
export const OBSERVABLE: symbol | string = known.observable ?? '@@observable';
