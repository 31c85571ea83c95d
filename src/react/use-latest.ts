import { useMemo, useState, useSyncExternalStore } from 'react';
import type { DataOf, KeyOf } from '../bus/api/event-map.js';
import type { Handle } from '../bus/api/handle.js';
import { hearTheSame, readHandle, type AnyHandle, type Source } from '../hooks/handles.js';
import { useListener } from './use-listener.js';

const NOTHING = Symbol('nothing');

/** The browser need not retain what the server does, so both render `initial` and hydration always matches. */
const readOnServer = (): unknown => NOTHING;

function createStore(handle: Source) {
  let heard: unknown = NOTHING;
  let onChange: (() => void) | undefined;
  return {
    hear: (data: unknown): void => {
      heard = data;
      onChange?.();
    },
    read: (): unknown => {
      if (heard !== NOTHING) return heard;
      const retained = handle.latest();
      return retained === undefined ? NOTHING : retained;
    },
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
export function useLatest<Events, Key extends KeyOf<Events>, Initial = undefined>(
  handle: AnyHandle<Events, Key>,
  initial?: Initial,
): DataOf<Events, Key> | NoInfer<Initial>;
export function useLatest(given: unknown, initial?: unknown): unknown {
  const offered = readHandle('useLatest', given);
  const [handle, setHandle] = useState(offered);
  if (!hearTheSame(handle, offered)) setHandle(offered);
  const store = useMemo(() => createStore(handle), [handle]);
  // The replay brings what was broadcast between the render and its commit.
  useListener(handle as unknown as Handle, store.hear, { replay: true, name: 'useLatest' });
  const latest = useSyncExternalStore(store.subscribe, store.read, readOnServer);
  return latest === NOTHING ? initial : latest;
}
