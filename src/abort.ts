import { enrol, type Roster } from './roster.js';

const reactions = new Map<AbortSignal, Roster<() => void>>();

function react(this: AbortSignal): void {
  for (let link = reactions.get(this)?.first; link; link = link.next) link.item?.();
}

/**
 * Calls `reaction` when the signal aborts, and returns its removal. Each signal gets one platform listener,
 * because Node warns at eleven and adds each in linear time.
 */
export function onAbort(signal: AbortSignal, reaction: () => void): () => void {
  if (!reactions.has(signal)) signal.addEventListener('abort', react);
  const remove = enrol(reactions, signal, reaction);
  return () => {
    remove();
    if (!reactions.has(signal)) signal.removeEventListener('abort', react);
  };
}
