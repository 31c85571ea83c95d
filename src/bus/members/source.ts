import { badInput, describeCall } from '../api/describe.js';
import type { Keys } from '../api/event.js';
import { OBSERVABLE, observableSymbol } from '../support/symbols.js';
import type { Observer } from './observable.js';

export interface Pulled {
  done?: boolean | undefined;
  value?: unknown;
}

/** Anything that `addStream` takes, in one shape. */
export interface Source {
  /** An Observable gives its items to `push`, and only its end as the result. */
  next(push: (item: unknown) => void): Pulled | Promise<Pulled>;
  close(): unknown;
}

interface Subscribable {
  subscribe(observer: Observer, options: { signal: AbortSignal }): { unsubscribe(): void } | undefined;
}

type Readable = Partial<
  Iterable<unknown> & AsyncIterable<unknown> & ReadableStream & Subscribable & { destroy(): void }
> &
  Record<symbol | typeof OBSERVABLE, (() => Subscribable) | undefined>;

function observe(observable: Subscribable): Source {
  // The platform's own Observable ends by a signal, and the libraries' by `unsubscribe`.
  const controller = new AbortController();
  const { signal } = controller;
  let subscription: ReturnType<Subscribable['subscribe']>;
  return {
    next: (next) =>
      new Promise((resolve, error) => {
        subscription = observable.subscribe(
          { next, error, complete: () => resolve({ done: true }) },
          { signal },
        );
        if (signal.aborted) subscription?.unsubscribe();
      }),
    close() {
      controller.abort();
      subscription?.unsubscribe();
    },
  };
}

export function openSource(given: unknown, keys: Keys, needsPulling: boolean): Source {
  const source = given as Readable | undefined;
  const refuse = (expected: string, advice?: string): never => {
    throw badInput(`${describeCall('addStream', keys)}: the source`, expected, given, advice);
  };
  // Not every browser can iterate a ReadableStream, and only a reader can cancel a pending read.
  if (source?.getReader) {
    if (source.locked) refuse('a ReadableStream that is not locked by another reader');
    const reader = source.getReader();
    const unlock = (): void => reader.releaseLock();
    reader.closed.then(unlock, unlock);
    return { next: () => reader.read(), close: () => reader.cancel() };
  }
  const iterator = source?.[Symbol.asyncIterator]?.() ?? source?.[Symbol.iterator]?.();
  if (iterator) {
    return {
      next: () => iterator.next(),
      close() {
        // A Node stream's iterator puts off `return()` until its pending read ends.
        source?.destroy?.();
        return iterator.return?.();
      },
    };
  }
  const observable = source?.[observableSymbol()]?.() ?? source?.[OBSERVABLE]?.() ?? source;
  if (!observable?.subscribe)
    refuse('an iterable, an async iterable or a ReadableStream', ' An Observable will do too.');
  if (needsPulling) refuse('something that can wait, and not an Observable, when backpressure is set');
  return observe(observable as Subscribable);
}
