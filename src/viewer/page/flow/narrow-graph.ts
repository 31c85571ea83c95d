import type { FlowEdge, FlowGraph, FlowNode } from './flow-graph.js';
import { toneOfEdge, toneOfNode } from './node-lines.js';

/** More than this cannot be read, and takes too long to lay out. */
const MOST = { nodes: 120, edges: 160, edgesOfKey: 24 };
const URGENCY = { red: 2, amber: 1, none: 0 };

export interface NarrowedGraph extends FlowGraph {
  /** How many keys there are, and how many of them and of their arrows are not drawn for want of room. */
  keyCount: number;
  leftOut: { keys: number; arrows: number };
}

/** One key on all its buses, with its arrows. It is kept or left out as a whole. */
interface Part {
  nodes: Set<FlowNode>;
  edges: FlowEdge[];
  /** Of the key and its arrows. A listener's failure on another key does not count. */
  urgency: number;
}

const urgencyOf = (edge: FlowEdge): number => URGENCY[toneOfEdge(edge) ?? 'none'];

function partsOf({ nodes, edges }: FlowGraph): Part[] {
  const parts = new Map<string | undefined, Part>();
  const addTo = ({ keys: [key] }: FlowNode, urgency: number): Part => {
    const part = parts.get(key) ?? { nodes: new Set(), edges: [], urgency };
    part.urgency = Math.max(part.urgency, urgency);
    parts.set(key, part);
    return part;
  };
  for (const node of nodes)
    if (node.kind === 'key') addTo(node, URGENCY[toneOfNode(node) ?? 'none']).nodes.add(node);
  for (const edge of edges) {
    const part = addTo(/^(key|link|stream)$/.test(edge.from.kind) ? edge.from : edge.to, urgencyOf(edge));
    part.edges.push(edge);
    part.nodes.add(edge.from).add(edge.to);
  }
  return [...parts.values()];
}

/** The keys that match a search, each with its arrows, as far as there is room. Those with problems go first. */
export function narrowGraph(graph: FlowGraph, search: string, onlyProblems: boolean): NarrowedGraph {
  const parts = partsOf(graph);
  const wanted = search.trim().toLowerCase();
  const matches = ({ title, site = '', names }: FlowNode): boolean =>
    [title, site, ...names].some((text) => text.toLowerCase().includes(wanted));
  const ranked = parts
    .filter(({ nodes, urgency }) => (urgency > 0 || !onlyProblems) && (!wanted || [...nodes].some(matches)))
    .sort((one, other) => other.urgency - one.urgency);

  const [nodes, edges] = [new Set<FlowNode>(), new Set<FlowEdge>()];
  const leftOut = { keys: 0, arrows: 0 };
  const edgesOfKey = Math.max(MOST.edgesOfKey, MOST.nodes / ranked.length);
  for (const part of ranked) {
    if (nodes.size >= MOST.nodes || edges.size >= MOST.edges) {
      leftOut.keys++;
      continue;
    }
    const kept = part.edges.toSorted((one, other) => urgencyOf(other) - urgencyOf(one)).slice(0, edgesOfKey);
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
    keyCount: parts.length,
    leftOut,
  };
}
