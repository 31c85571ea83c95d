import type { FlowGraph, FlowNode } from './flow-graph.js';
import { toneOfNode } from './node-lines.js';

/** More than this cannot be read, and takes too long to lay out. */
const MOST = { nodes: 120, edges: 160, edgesOfKey: 24 };

export interface NarrowedGraph extends FlowGraph {
  /** How many keys there are, and how many of them and of their arrows are not drawn for want of room. */
  keyCount: number;
  leftOut: { keys: number; arrows: number };
}

const urgencyOf = (node: FlowNode): number => ({ red: 2, amber: 1, none: 0 })[toneOfNode(node) ?? 'none'];

/** The keys that match a search, each with its arrows, as far as there is room. Those with problems go first. */
export function narrowGraph(graph: FlowGraph, search: string, onlyProblems: boolean): NarrowedGraph {
  // One key on several buses, with its links and streams, is kept or left out as a whole.
  const parts = new Map<string, { nodes: Set<FlowNode>; edges: FlowGraph['edges'] }>();
  const partOf = ({ keys }: FlowNode): NonNullable<ReturnType<typeof parts.get>> => {
    const [key = ''] = keys;
    const part = parts.get(key) ?? { nodes: new Set(), edges: [] };
    parts.set(key, part);
    return part;
  };
  for (const node of graph.nodes) if (node.kind === 'key') partOf(node).nodes.add(node);
  for (const edge of graph.edges) {
    const part = partOf(/^(key|link|stream)$/.test(edge.from.kind) ? edge.from : edge.to);
    part.edges.push(edge);
    part.nodes.add(edge.from).add(edge.to);
  }

  const wanted = search.trim().toLowerCase();
  const matches = ({ title, site = '', names }: FlowNode): boolean =>
    [title, site, ...names].some((text) => text.toLowerCase().includes(wanted));
  const ranked = [...parts.values()]
    .map((part) => ({
      ...part,
      urgency: [...part.nodes].reduce((most, node) => Math.max(most, urgencyOf(node)), 0),
    }))
    .filter(({ nodes, urgency }) => (urgency > 0 || !onlyProblems) && (!wanted || [...nodes].some(matches)))
    .sort((one, other) => other.urgency - one.urgency);

  const [nodes, edges] = [new Set<FlowNode>(), new Set<FlowGraph['edges'][number]>()];
  const leftOut = { keys: 0, arrows: 0 };
  const edgesOfKey = Math.max(MOST.edgesOfKey, MOST.nodes / ranked.length);
  for (const part of ranked) {
    if (nodes.size >= MOST.nodes || edges.size >= MOST.edges) {
      leftOut.keys++;
      continue;
    }
    const kept = part.edges
      .toSorted((one, other) => urgencyOf(other.to) - urgencyOf(one.to))
      .slice(0, edgesOfKey);
    leftOut.arrows += part.edges.length - kept.length;
    for (const node of part.nodes) if (node.kind === 'key') nodes.add(node);
    for (const edge of kept) {
      edges.add(edge);
      nodes.add(edge.from).add(edge.to);
    }
  }
  return {
    ...graph,
    nodes: graph.nodes.filter((node) => nodes.has(node)),
    edges: graph.edges.filter((edge) => edges.has(edge)),
    keyCount: parts.size,
    leftOut,
  };
}
