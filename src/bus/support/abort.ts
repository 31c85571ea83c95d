import { LinkedList } from './linked-list.js';

type Reaction = () => void;

const reactionsOf = new WeakMap<AbortSignal, LinkedList<Reaction>>();

/** Removes the weak reactions whose owners have been collected. */
let sweeper: FinalizationRegistry<() => void> | undefined;

function react(this: AbortSignal): void {
  // Newest first, so that a wait is aborted before the paused listener that it waits for.
  reactionsOf.get(this)?.forEachNewestFirst((reaction) => reaction());
}

/** Why a signal has aborted. Some platforms, such as React Native, give no reason. */
export const reasonOf = ({ reason }: AbortSignal): unknown =>
  reason === undefined
    ? Object.assign(new Error('The operation was aborted.'), { name: 'AbortError' })
    : reason;

/**
 * Calls `reaction` when the signal aborts, and returns its removal. Each signal gets one platform listener,
 * because Node warns at eleven and adds each in linear time.
 */
export function onAbort(signal: AbortSignal, reaction: Reaction): () => void {
  const reactions = reactionsOf.get(signal) ?? new LinkedList();
  reactionsOf.set(signal, reactions);
  if (reactions.size === 0) signal.addEventListener('abort', react);
  const link = reactions.add(reaction);
  return () => {
    reactions.remove(link);
    if (reactions.size === 0) signal.removeEventListener('abort', react);
  };
}

// These stand outside `onAbortWeakly`, since closures made in one call share all that any of them refers to.
const call = (task: () => void): void => task();
const calling = (reference: WeakRef<Reaction>) => (): void => reference.deref()?.();

/** Like `onAbort`, but the signal keeps only `kept` alive. The reaction lives for as long as its removal does. */
export function onAbortWeakly(signal: AbortSignal, reaction: Reaction, kept: object): () => void {
  if (typeof FinalizationRegistry === 'undefined') return onAbort(signal, reaction);
  const remove = onAbort(signal, Object.assign(calling(new WeakRef(reaction)), { kept }));
  (sweeper ??= new FinalizationRegistry(call)).register(reaction, remove, reaction);
  return () => {
    sweeper?.unregister(reaction);
    remove();
  };
}
