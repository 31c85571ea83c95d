import { computed, shallowReadonly, shallowRef, toValue, watch, type MaybeRefOrGetter, type Ref } from 'vue';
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

/** Calls `start` now and when the handle's keys change, and its result at the change and when the scope ends. */
function follow(hook: string, given: unknown, start: (handle: Source) => () => void): () => void {
  const current = computed<Source>((before) => {
    const handle = readHandle(hook, toValue(given));
    return before && hearTheSame(before, handle) ? before : handle;
  });
  // At once, so that what is broadcast just after a change of keys is heard.
  const begin = (): (() => void) =>
    watch(current, (handle, _before, onCleanup) => onCleanup(start(handle)), {
      immediate: true,
      flush: 'sync',
    });
  // On a server Vue stops this kind of watcher as soon as it has run, and keeps a synchronous one.
  return watch([], (_now, _before, onCleanup) => onCleanup(begin()), { immediate: true });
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
  return follow('useListener', given, (handle) =>
    addListener(handle, onData as Callback, options as Options),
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
  const latest = shallowRef<unknown>();
  const hear = (data: unknown): void => void (latest.value = data);
  follow('useLatest', given, (handle) => {
    const retained = handle.latest();
    hear(retained === undefined ? initial : retained);
    // The replay brings what was broadcast already, but is not yet retained.
    return addListener(handle, hear, { replay: true, name: 'useLatest' });
  });
  return shallowReadonly(latest);
}
