import { mention } from '../../../inspect/mention.js';
import type { ListenerRecord, LogEntry } from '../../../inspect/protocol.js';
import type { Audience } from '../audience.js';
import { lineOf, type FlowGraph, type FlowNode } from './flow-graph.js';

/** What the other panes show while a node of the flow is chosen. */
export interface Focus {
  node: FlowNode;
  hasKey: (key: string) => boolean;
  hasEntry: (entry: LogEntry) => boolean;
  /** The groups of listeners. */
  groups: ReadonlySet<number | undefined>;
}

export function focusOn(node: FlowNode, { titleOf, edges }: FlowGraph, audience: Audience): Focus {
  const { kind, site, title, group, history } = node;
  const hasKey = (key: string | null): boolean => node.keys.has(titleOf(key));
  const isOnKey = ({ keys }: LogEntry | ListenerRecord): boolean => (keys ?? [null]).some(hasKey);
  if (kind === 'listener' || kind === 'worker') {
    const { name } = history?.groups.get(group ?? -1) ?? { name: title };
    const own = mention({ name, site });
    const hasEntry = (entry: LogEntry): boolean =>
      isOnKey(entry) &&
      (entry.listener === own ||
        (entry.receptions ?? []).some((each) => (site ? each.site === site : each.name === name)) ||
        // What it missed is what its user wants to know.
        (entry.receptions !== undefined && audience.of(entry.keys).some((each) => each.group === group)));
    return { node, hasKey, hasEntry, groups: new Set([group]) };
  }
  const listening = edges.filter(
    ({ from, to }) => to.group !== undefined && [...from.keys].some((key) => node.keys.has(key)),
  );
  return {
    node,
    hasKey,
    hasEntry: (entry) => isOnKey(entry) && (kind !== 'sender' || lineOf(entry.site) === lineOf(site)),
    groups: new Set(listening.flatMap(({ to }) => (history && to.history !== history ? [] : to.group))),
  };
}
