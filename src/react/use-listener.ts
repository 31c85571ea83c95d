import { useEffect, useImperativeHandle, useInsertionEffect, useState } from 'react';
import type { DataOf, KeyOf } from '../bus/api/event-map.js';
import type { Checked, OnData } from '../bus/api/handle-options.js';
import type { TypeCheck } from '../bus/api/selector.js';
import {
  readHandle,
  type AnyHandle,
  type CheckedOptions,
  type Source,
  type UncheckedOptions,
} from '../hooks/handles.js';
import { originOf } from '../hooks/origin.js';
import { Subscription } from './subscription.js';

const NO_REF = (): void => {};

/**
 * Listens while the component is mounted, with the options of `listen`. It always calls the newest callbacks, and
 * listens again only when the handle's keys or another option change.
 * @example useListener(bus('saved'), (draft) => setStatus(`Saved ${draft.title}`));
 */
export function useListener<Events, Key extends KeyOf<Events>>(
  handle: AnyHandle<Events, Key>,
  onData: NoInfer<OnData<Events, Key, DataOf<Events, Key>>> | null,
  options?: NoInfer<UncheckedOptions<Events, Key>>,
): void;
export function useListener<
  Events,
  Key extends KeyOf<Events>,
  Type extends TypeCheck = never,
  Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
>(
  handle: AnyHandle<Events, Key>,
  onData: NoInfer<OnData<Events, Key, Guarded | null>> | null,
  options: CheckedOptions<Events, Key, Type, Guarded>,
): void;
export function useListener(given: unknown, onData: unknown, options?: object): void {
  useSubscription(useListener, readHandle('useListener', given), { ...options, onData });
}

/** The work of both hooks. `hook` is the one that the component called, and `settings` has the callback as `onData`. */
export function useSubscription(
  hook: (...parameters: never[]) => unknown,
  handle: Source,
  settings: Record<string, unknown>,
): void {
  const [subscription] = useState(() => new Subscription(originOf(handle, hook)));

  // Insertion effects run before any other, so the listener is there when a child broadcasts on mount.
  useInsertionEffect(() => subscription.update({ handle, settings }));
  useInsertionEffect(() => {
    subscription.mount();
    return () => subscription.close();
  }, [subscription]);

  // Those run under a hidden <Activity> too, and these do not. The first is a layout effect that React 18 does not
  // warn of on a server. It has no clean-up, so that a component that suspends again goes on hearing.
  useImperativeHandle(NO_REF, () => subscription.show(), [subscription]);
  useEffect(() => {
    subscription.show();
    return () => subscription.hide();
  }, [subscription]);
}
