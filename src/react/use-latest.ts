import { useState, useSyncExternalStore } from 'react';
import type { DataOf, KeyOf } from '../bus/api/event-map.js';
import { hearTheSame, readHandle, type AnyHandle, type Source } from '../hooks/handles.js';
import { useSubscription } from './use-listener.js';

function createStore(handle: Source, initial: unknown) {
  let heard: [data: unknown] | undefined;
  let onChange: (() => void) | undefined;
  return {
    handle,
    hear: (data: unknown): void => {
      heard = [data];
      onChange?.();
    },
    read: (): unknown => {
      if (heard) return heard[0];
      const retained = handle.latest();
      return retained === undefined ? initial : retained;
    },
    /** The browser need not retain what the server does, so both render `initial` and hydration always matches. */
    readOnServer: (): unknown => initial,
    subscribe: (callback: () => void) => {
      onChange = callback;
      return (): void => (onChange = undefined);
    },
  };
}

/**
 * The latest data, rendering again at each broadcast. It starts from the retained value, or else from `initial`.
 * @example const price = useLatest(bus('price'), 0);
 */
export function useLatest<Events, Key extends KeyOf<Events>>(
  handle: AnyHandle<Events, Key>,
  initial: NoInfer<DataOf<Events, Key>>,
): DataOf<Events, Key>;
export function useLatest<Events, Key extends KeyOf<Events>, const Initial = undefined>(
  handle: AnyHandle<Events, Key>,
  initial?: Initial,
): DataOf<Events, Key> | NoInfer<Initial>;
export function useLatest(given: unknown, initial?: unknown): unknown {
  const offered = readHandle('useLatest', given);
  const [kept, keep] = useState(() => createStore(offered, initial));
  // React runs the rest of a render whose state has changed, so that must see the new store too.
  const store = hearTheSame(kept.handle, offered) ? kept : createStore(offered, initial);
  if (store !== kept) keep(store);
  // The replay brings what was broadcast between the render and its commit.
  useSubscription(useLatest, store.handle, { onData: store.hear, replay: true, name: 'useLatest' });
  return useSyncExternalStore(store.subscribe, store.read, store.readOnServer);
}
