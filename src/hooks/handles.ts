// What the React and Vue hooks share.
import { hasMethods } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import type { DataEventOf, DataOf, KeyOf } from '../bus/api/event-map.js';
import type { Checked, Checks, ListenOptions, SignalOptions, Unchecked } from '../bus/api/handle-options.js';
import type { Handle, PatternHandle } from '../bus/api/handle.js';
import { portOf } from '../bus/port.js';
import { onAbort } from '../bus/support/abort.js';
import { listenFrom } from './origin.js';

export type AnyHandle<Events, Key extends KeyOf<Events>> = Handle<Events, Key> | PatternHandle<Events, Key>;

export type UncheckedOptions<Events, Key extends KeyOf<Events>> = ListenOptions<Events, Key> &
  Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>;

export type CheckedOptions<
  Events,
  Key extends KeyOf<Events>,
  Type,
  Guarded extends Checked<Type, DataOf<Events, Key>>,
> = ListenOptions<Events, Key> &
  Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>;

export type Callback = (...parameters: unknown[]) => unknown;

export type Options = SignalOptions & Record<string, unknown>;

/** What the hooks use of a handle of any type. */
export interface Source {
  readonly keys: readonly string[] | null;
  readonly pattern?: string;
  readonly separator?: string;
  listen(onData: Callback | null, options: Options): unknown;
  latest(): unknown;
}

export function readHandle(hook: string, handle: unknown): Source {
  if (hasMethods(handle, 'listen')) return handle as Source;
  throw badInput(`${hook}(): the first argument`, 'a handle, such as bus("key")', handle);
}

const addressOf = ({ keys, pattern, separator }: Source): string =>
  JSON.stringify([keys, pattern, separator]);

/** Whether two handles hear the same keys of the same bus. */
export function hearTheSame(one: Source, other: Source): boolean {
  return (
    one === other || (portOf(one, 'hook') === portOf(other, 'hook') && addressOf(one) === addressOf(other))
  );
}

/** Adds a listener and returns its removal, which leaves the rest of the handle alone. `origin` is from `originOf`. */
export function addListener(
  handle: Source,
  onData: Callback | null,
  options: Options = {},
  origin?: string,
): () => void {
  const { signal } = options;
  // Also when it is no signal, so that `listen` says what is wrong.
  if (signal !== undefined && signal?.aborted !== false) {
    handle.listen(onData, options);
    return () => {};
  }
  const removal = new AbortController();
  listenFrom(handle, origin, () => handle.listen(onData, { ...options, signal: removal.signal }));
  const forgetSignal = signal && onAbort(signal, remove);
  function remove(): void {
    if (!removal.signal.aborted) forgetSignal?.();
    removal.abort();
  }
  return remove;
}
