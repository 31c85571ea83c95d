import type { LogEntry } from '../../../inspect/protocol.js';
import { isBroadcast } from './diagnosis.js';

const MOST_CAUSES = 12;
const MOST_EFFECTS = 40;

/** A broadcast in the tree, or a remark in the place of those that are left out. */
export interface Branch {
  depth: number;
  entry?: LogEntry;
  remark?: string;
}

/** The chain of causes that led to a broadcast, then the broadcast, then all that it caused. */
export function causeTree(selected: LogEntry, entries: readonly LogEntry[]): Branch[] {
  const byEvent = new Map<number | undefined, LogEntry>();
  const effects = new Map<number | undefined, LogEntry[]>();
  // A cause comes before its effect. Going by that keeps a damaged recording from making a loop.
  const causeOf = ({ cause, event = 0 }: LogEntry): number | undefined =>
    cause !== undefined && cause < event ? cause : undefined;
  for (const entry of entries) {
    if (!isBroadcast(entry) || entry.event === undefined) continue;
    byEvent.set(entry.event, entry);
    const cause = causeOf(entry);
    if (cause !== undefined && !effects.get(cause)?.push(entry)) effects.set(cause, [entry]);
  }

  const chain: Omit<Branch, 'depth'>[] = [];
  for (let cause = causeOf(selected); cause !== undefined;) {
    const entry = chain.length < MOST_CAUSES ? byEvent.get(cause) : undefined;
    chain.unshift(
      entry
        ? { entry }
        : { remark: `#${cause}${byEvent.has(cause) ? ' and its causes' : ', which was not kept'}` },
    );
    cause = entry && causeOf(entry);
  }
  const branches: Branch[] = chain.map((link, depth) => ({ ...link, depth }));

  const waiting = [{ entry: selected, depth: chain.length }];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const { entry, depth } = next;
    if (branches.length > chain.length + MOST_EFFECTS) return [...branches, { depth, remark: 'and more' }];
    branches.push(next);
    for (const effect of (effects.get(entry.event) ?? []).toReversed())
      waiting.push({ entry: effect, depth: depth + 1 });
  }
  return branches;
}
