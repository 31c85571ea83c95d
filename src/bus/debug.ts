import { QuickListener } from './default-bus.js';
import { badInput, describeKeys } from './api/describe.js';
import { partsOf } from './parts.js';
import type { KeyLife } from './keys/key-life.js';
import type { Note } from './monitor.js';
import type { Child } from './actors/child.js';
import type { Policy } from './policies/policy.js';
import type { Wait } from './waits/wait.js';

type Log = (line: string, ...values: unknown[]) => unknown;

// The line is not the first argument, where a `%` in a key would be read as a format.
const logToConsole: Log = (...parts) => console.log('[quick-listener]', ...parts);

function nameOf({ kind, subject }: Child): string | undefined {
  if (kind === 'key') return describeKeys([(subject as KeyLife).key]);
  if (kind === 'policy') return `${(subject as Policy).name} on ${describeKeys([(subject as Policy).key])}`;
  const wait = subject as Wait | undefined;
  return wait?.call && wait.callName;
}

/**
 * Logs the default bus's traffic and transitions, and returns a function that turns the log off.
 * `log` gets each line, and after it the payload if there is one. Default: the console.
 * @example const stop = enableQuickListenerDebugMode();
 */
export function enableQuickListenerDebugMode(log: Log = logToConsole): () => void {
  if (typeof log !== 'function') throw badInput('enableQuickListenerDebugMode(): log', 'a function', log);
  const parts = partsOf(QuickListener, 'enableQuickListenerDebugMode');
  const states = new WeakMap(parts.registry.children.toArray().map((child) => [child, child.state]));

  return parts.observe((note: Note) => {
    if (note.type === 'step') {
      const { child } = note;
      const [name, before] = [nameOf(child), states.get(child)];
      states.set(child, child.state);
      if (name && before !== child.state) log(`${name}: ${before ? `${before} → ` : ''}${child.state}`);
    } else if ('event' in note && note.event) {
      const { id, type, keys, data, error } = note.event;
      const line = `#${id} on ${describeKeys(keys)}:`;
      if (note.type === 'delivered') log(`${line} reached ${note.reached}`);
      else if (note.type === 'response') log(`${line} response`, note.value);
      else if (note.type === 'failure') log(`${line} failure`, note.error);
      else if (note.type === 'mismatch' || note.type === 'dropped') log(`${line} ${note.type}`);
      else if (note.type !== 'broadcast') return;
      else if (type === 'done') log(`${line} done`);
      else log(`${line} ${type}`, type === 'data' ? data : error);
    }
  });
}
