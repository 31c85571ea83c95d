import { Graph, layout } from '@dagrejs/dagre';
import { columnsOf, type Point, type Size } from '../chart/chart-layout.js';
import type { FlowGraph, FlowNode } from './flow-graph.js';
import { linesOf } from './node-lines.js';

export const TITLE_HEIGHT = 24;
export const LINE_HEIGHT = 13;
const LETTER_WIDTH = { title: 7.25, line: 6.05 };
const PADDING = 20;
/** Widths are multiples of this, so that a count's next digit seldom moves the graph. */
const WIDTH_STEP = 12;
const LONGEST = { title: 26, link: 18, line: 30 };

/** What decides the layout. As long as it stays the same, so does the drawing. */
export interface Plan {
  sizes: (Size & { isKey: boolean })[];
  edges: [from: number, to: number][];
}

export type Box = Point & Size;

export interface FlowLayout extends Size {
  boxes: Box[];
  arrows: { points: Point[]; label: Point }[];
}

function shortened(text: string, longest: number): string {
  const letters = Array.from(text);
  const tail = Math.floor(longest / 3);
  return letters.length <= longest
    ? text
    : `${letters.slice(0, longest - tail - 1).join('')}…${letters.slice(-tail).join('')}`;
}

export const titleText = ({ title, kind }: FlowNode): string =>
  shortened(title, kind === 'link' ? LONGEST.link : LONGEST.title);

export const lineText = (text: string): string => shortened(text, LONGEST.line);

export function planOf(graph: FlowGraph): Plan {
  const places = new Map(graph.nodes.map((node, place) => [node, place]));
  const sizes = graph.nodes.map((node) => {
    const lines = linesOf(node, graph);
    const widest = Math.max(
      columnsOf(titleText(node)) * LETTER_WIDTH.title,
      ...lines.map(
        ({ text, room = 0 }) =>
          Math.max(Math.min(room, LONGEST.line), columnsOf(lineText(text))) * LETTER_WIDTH.line,
      ),
    );
    return {
      width: Math.ceil((widest + PADDING) / WIDTH_STEP) * WIDTH_STEP,
      height: TITLE_HEIGHT + lines.length * LINE_HEIGHT + (lines.length > 0 ? 2 : 0),
      isKey: node.kind === 'key',
    };
  });
  return { sizes, edges: graph.edges.map(({ from, to }) => [places.get(from) ?? 0, places.get(to) ?? 0]) };
}

/** dagre aims at a box's centre, so a steep arrow would leave by the top and cross the box above. */
function sideToSide(points: Point[], from: Box, to: Box): Point[] {
  if (to.x < from.x) return points;
  const start = { x: from.x + from.width, y: from.y + from.height / 2 };
  const end = { x: to.x, y: to.y + to.height / 2 };
  return [start, { ...start, x: start.x + 8 }, ...points.slice(1, -1), { ...end, x: end.x - 12 }, end];
}

/** Lays the graph out from left to right. */
export function layOutFlow({ sizes, edges }: Plan): FlowLayout {
  const graph = new Graph();
  graph.setGraph({ rankdir: 'LR', nodesep: 10, edgesep: 6, ranksep: 28 });
  sizes.forEach(({ width, height }, node) => graph.setNode(String(node), { width, height }));
  for (const [from, to] of edges)
    graph.setEdge(String(from), String(to), { width: 20, height: 10, labelpos: 'c' });
  // A key that nobody has sent on gets an unseen sender, which puts it in the column of the other keys.
  const reached = new Set(edges.map(([, to]) => to));
  sizes.forEach(({ isKey }, node) => {
    if (!isKey || reached.has(node) || !sizes.some((other, place) => !other.isKey && !reached.has(place)))
      return;
    graph.setNode(`before ${node}`, { width: 1, height: 1 });
    graph.setEdge(`before ${node}`, String(node), {});
  });
  layout(graph);
  const { width = 0, height = 0 } = graph.graph() as Partial<Size>;
  const boxes = sizes.map((size, node) => {
    const { x, y } = graph.node(String(node)) as Point;
    return { x: x - size.width / 2, y: y - size.height / 2, width: size.width, height: size.height };
  });
  const arrows = edges.map(([from, to]) => {
    const { points, x, y } = graph.edge(String(from), String(to)) as Point & { points: Point[] };
    return { points: sideToSide(points, boxes[from] as Box, boxes[to] as Box), label: { x, y } };
  });
  return { width, height, boxes, arrows };
}
