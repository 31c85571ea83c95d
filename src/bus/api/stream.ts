/**
 * An async iterator over a handle's keys. `break`, `return()` and `await using` release it.
 * @example for await (const price of bus('price').stream()) console.log(price);
 */
export interface BusStream<Item> extends AsyncIterableIterator<Item>, AsyncDisposable {
  next(): Promise<IteratorResult<Item, undefined>>;
  return(): Promise<IteratorResult<Item, undefined>>;
  [Symbol.asyncIterator](): BusStream<Item>;
}
