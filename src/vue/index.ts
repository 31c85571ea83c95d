import {
  computed,
  effectScope,
  getCurrentScope,
  shallowReadonly,
  shallowRef,
  toValue,
  watch,
  type MaybeRefOrGetter,
  type Ref,
} from 'vue';
import type { DataOf, KeyOf } from '../bus/api/event-map.js';
import type { Checked, OnData } from '../bus/api/handle-options.js';
import type { TypeCheck } from '../bus/api/selector.js';
import {
  addListener,
  hearTheSame,
  readHandle,
  type AnyHandle,
  type Callback,
  type CheckedOptions,
  type Options,
  type Source,
  type UncheckedOptions,
} from '../hooks/handles.js';
import { originOf } from '../hooks/origin.js';

/** Vue forgets the component at the first `await` of a plain `async setup()`, so nothing would end a later hook. */
function warnIfUnowned(hook: string): void {
  if (getCurrentScope()) return;
  console.warn(
    `[quick-listener] ${hook}() was called outside a component's setup or an effect scope, so unmounting will not remove its listener. In an async setup(), call it before the first await. To listen for longer than a component, call it inside effectScope().run().`,
  );
}

/** Calls `start` now and when the handle's keys change, and its result at the change and when the scope ends. */
function follow(hook: string, given: unknown, start: (handle: Source) => () => void): () => void {
  // The component was unmounted during an `await`. Early versions of Vue 3.5 would start a watcher that never ends.
  if (getCurrentScope()?.active === false) return () => {};
  const current = computed<Source>((before) => {
    const handle = readHandle(hook, toValue(given));
    return before && hearTheSame(before, handle) ? before : handle;
  });
  function begin(): () => void {
    // A scope of its own, since early versions of Vue 3.5 throw if one watcher of an ending scope stops another.
    const scope = effectScope(true);
    // At once, so that what is broadcast just after a change of keys is heard.
    const atOnce = { immediate: true, flush: 'sync' } as const;
    scope.run(() => watch(current, (handle, _before, onCleanup) => onCleanup(start(handle)), atOnce));
    return () => scope.stop();
  }
  // On a server Vue stops this kind of watcher as soon as it has run, and keeps a synchronous one. Its source is
  // not an empty list, for which early versions of Vue 3.5 never call back.
  return watch(
    () => true,
    (_now, _before, onCleanup) => onCleanup(begin()),
    { immediate: true },
  );
}

/**
 * Listens until the component or effect scope ends, with the options of `listen`. The handle may be a ref or a
 * getter. Returns a function that stops sooner.
 * @example useListener(() => bus(props.room), (message) => messages.value.push(message));
 */
export function useListener<Events, Key extends KeyOf<Events>>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  onData: NoInfer<OnData<Events, Key, DataOf<Events, Key>>> | null,
  options?: NoInfer<UncheckedOptions<Events, Key>>,
): () => void;
export function useListener<
  Events,
  Key extends KeyOf<Events>,
  Type extends TypeCheck = never,
  Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  onData: NoInfer<OnData<Events, Key, Guarded | null>> | null,
  options: CheckedOptions<Events, Key, Type, Guarded>,
): () => void;
export function useListener(given: unknown, onData: unknown, options?: object): () => void {
  const settings = options as Options | undefined;
  // Whoever passes a signal has another way to end it.
  if (!settings?.signal) warnIfUnowned('useListener');
  let origin: string | undefined;
  return follow('useListener', given, (handle) =>
    addListener(handle, onData as Callback, settings, (origin ??= originOf(handle, useListener))),
  );
}

/**
 * A read-only ref of the latest data. It starts from the retained value, or else from `initial`.
 * @example const price = useLatest(bus('price'), 0);
 */
export function useLatest<Events, Key extends KeyOf<Events>>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  initial: NoInfer<DataOf<Events, Key>>,
): Readonly<Ref<DataOf<Events, Key>>>;
export function useLatest<Events, Key extends KeyOf<Events>, const Initial = undefined>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  initial?: Initial,
): Readonly<Ref<DataOf<Events, Key> | NoInfer<Initial>>>;
export function useLatest(given: unknown, initial?: unknown): Readonly<Ref<unknown>> {
  warnIfUnowned('useLatest');
  const latest = shallowRef<unknown>();
  const hear = (data: unknown): void => void (latest.value = data);
  let origin: string | undefined;
  follow('useLatest', given, (handle) => {
    origin ??= originOf(handle, useLatest);
    const retained = handle.latest();
    hear(retained === undefined ? initial : retained);
    // The replay brings what was broadcast already, but is not yet retained.
    return addListener(handle, hear, { replay: true, name: 'useLatest' }, origin);
  });
  return shallowReadonly(latest);
}
