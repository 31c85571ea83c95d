import { addTo, type LinkedList } from './linked-list.js';

const reactions = new Map<AbortSignal, LinkedList<() => void>>();

function react(this: AbortSignal): void {
  // Newest first, so that a wait is aborted before the paused listener that it waits for.
  reactions.get(this)?.forEachNewestFirst((reaction) => reaction());
}

/**
 * Calls `reaction` when the signal aborts, and returns its removal. Each signal gets one platform listener,
 * because Node warns at eleven and adds each in linear time.
 */
export function onAbort(signal: AbortSignal, reaction: () => void): () => void {
  if (!reactions.has(signal)) signal.addEventListener('abort', react);
  const remove = addTo(reactions, signal, reaction);
  return () => {
    remove();
    if (!reactions.has(signal)) signal.removeEventListener('abort', react);
  };
}
