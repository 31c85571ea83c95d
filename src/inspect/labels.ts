import { describeCall } from '../bus/api/describe.js';
import type { Keys } from '../bus/api/event.js';
import type { KeyLife } from '../bus/keys/key-life.js';
import type { Child } from '../bus/actors/registry.js';
import type { Wait } from '../bus/waits/wait.js';
import { clip } from './preview.js';

const MOST_KEYS = 8;

export function clipKeys(keys: Keys): string[] | null {
  if (keys === null) return null;
  const shown = keys.slice(0, MOST_KEYS).map((key) => clip(key));
  return keys.length > MOST_KEYS ? [...shown, `… ${keys.length - MOST_KEYS} more`] : shown;
}

export function lifeOf({ kind, subject }: Child): KeyLife | undefined {
  return kind === 'key' ? (subject as KeyLife) : undefined;
}

export function waitOf({ kind, subject }: Child): Wait | undefined {
  return kind === 'wait' || kind === 'response' ? (subject as Wait) : undefined;
}

/** An actor's name for people. XState's id for it is only its kind. */
export function labelOf(child: Child): string {
  const call = waitOf(child)?.call;
  if (call) return describeCall(call.method, call.keys);
  return clip(lifeOf(child)?.key ?? (child.subject as { label?: string } | undefined)?.label ?? child.kind);
}
