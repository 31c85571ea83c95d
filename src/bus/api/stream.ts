/**
 * An async iterator over a handle's keys. `break`, `return()`, `throw()` and `await using` release it.
 * @example for await (const price of bus('price').stream()) console.log(price);
 */
export interface BusStream<Item> extends AsyncIterableIterator<Item>, AsyncDisposable {
  next(): Promise<IteratorResult<Item, undefined>>;
  /** Ends the stream, and gives `value` back. */
  return<Value>(value: Value | PromiseLike<Value>): Promise<IteratorResult<Item, Value>>;
  /** Ends the stream. */
  return(): Promise<IteratorResult<Item, undefined>>;
  /** Ends the stream, and rejects with `error`. */
  throw(error?: unknown): Promise<IteratorResult<Item, undefined>>;
  [Symbol.asyncIterator](): BusStream<Item>;
}
