import { Graph, layout } from '@dagrejs/dagre';
import type { Outline, OutlineState } from '../../../inspect/protocol.js';

export interface Point {
  x: number;
  y: number;
}

export interface Size {
  width: number;
  height: number;
}

/** A line of small text, and the transition that it stands for, if any. */
export interface Line {
  text: string;
  transition?: number;
}

export interface Arrow {
  points: Point[];
  lines: Line[];
  /** The centre of the lines. */
  label: Point;
}

/** A state at its top left corner. What is inside it is placed from `inset`. */
export interface Box extends Point, Size {
  shape: 'state' | 'start' | 'any';
  state: number;
  lines: Line[];
  inset: Point;
  boxes: Box[];
  arrows: Arrow[];
}

export type Direction = 'LR' | 'TB';

export const LINE_HEIGHT = 14;
export const NAME_HEIGHT = 32;
const PADDING = 12;
const LETTER_WIDTH = { small: 6.4, name: 8.2 };

/** The fonts are monospaced, in which an East Asian letter takes two places. */
export const columnsOf = (text: string): number => text.replace(/[\u2e80-\ud7ff\uff00-\uffef]/g, '..').length;

const widthOf = (text: string, font: keyof typeof LETTER_WIDTH): number =>
  columnsOf(text) * LETTER_WIDTH[font];

export const sizeOf = (lines: Line[]): Size => ({
  width: Math.max(0, ...lines.map(({ text }) => widthOf(text, 'small'))),
  height: lines.length * LINE_HEIGHT,
});

function plainBox(shape: Box['shape'], state: number, width: number, height: number): Box {
  return { shape, state, x: 0, y: 0, width, height, lines: [], inset: { x: 0, y: 0 }, boxes: [], arrows: [] };
}

interface Link {
  from: string;
  to: string;
  lines: Line[];
}

/** dagre lays out one level, so each transition is drawn in the nearest state that holds both its ends. */
function placeTransitions({ states, transitions }: Outline): { links: Map<string, Link>[]; inner: Line[][] } {
  const pathTo = (state: number): number[] => {
    const parent = states[state]?.parent ?? -1;
    return parent >= 0 && parent < state ? [...pathTo(parent), state] : [state];
  };
  const nameOf = (path: number[]): string => path.map((state) => states[state]?.name).join('.');
  const links = states.map(() => new Map<string, Link>());
  const inner = states.map((): Line[] => []);

  transitions.forEach(({ from, to, label }, transition) => {
    if (to.length === 0) inner[from]?.push({ text: label, transition });
    for (const target of to) {
      const [up, down] = [pathTo(from), pathTo(target)];
      const fork = down.findIndex((state, depth) => state !== up[depth]);
      if (fork < 0) {
        inner[from]?.push({
          text: target === from ? `↻ ${label}` : `${label} → ${nameOf([target])}`,
          transition,
        });
        continue;
      }
      const lines: Line[] = [{ text: label, transition }];
      if (up.length > fork + 1) lines.push({ text: `(from ${nameOf(up.slice(fork + 1))})`, transition });
      if (down.length > fork + 1) lines.push({ text: `(to ${nameOf(down.slice(fork + 1))})`, transition });
      const ends = { from: String(up[fork] ?? 'any'), to: String(down[fork]) };
      const level = links[down[fork - 1] ?? 0];
      const id = `${ends.from} ${ends.to}`;
      level?.set(id, { ...ends, lines: [...(level.get(id)?.lines ?? []), ...lines] });
    }
  });
  return { links, inner };
}

/** Moves the boxes to their places, and gives the arrows between them and the size of the whole. */
function arrange(boxes: Map<string, Box>, links: Link[], rankdir: Direction): Size & { arrows: Arrow[] } {
  const graph = new Graph();
  graph.setGraph({ rankdir, nodesep: 20, edgesep: 14, ranksep: rankdir === 'LR' ? 36 : 30 });
  for (const [id, { width, height }] of boxes) graph.setNode(id, { width, height });
  for (const { from, to, lines } of links) {
    const { width, height } = sizeOf(lines);
    graph.setEdge(from, to, {
      width: width && width + 8,
      height,
      labelpos: 'c',
      weight: from === 'start' ? 4 : 1,
    });
  }
  layout(graph);
  for (const [id, box] of boxes) {
    const { x, y } = graph.node(id) as Point;
    Object.assign(box, { x: x - box.width / 2, y: y - box.height / 2 });
  }
  const arrows = links.map(({ from, to, lines }): Arrow => {
    const { points, x = 0, y = 0 } = graph.edge(from, to) as Partial<Point> & { points: Point[] };
    return { points, lines, label: { x, y } };
  });
  const { width, height } = graph.graph() as Size;
  return { width, height, arrows };
}

/** Lays a chart out from its innermost states outwards, and gives the root's box. */
export function layOut(outline: Outline, direction: Direction): Box {
  const { states } = outline;
  const { links, inner } = placeTransitions(outline);

  const boxOf = (state: number): Box => {
    const { name, tags, effects } = states[state] as OutlineState;
    const facts = [...(tags.length > 0 ? [tags.map((tag) => `#${tag}`).join(' ')] : []), ...effects];
    const lines = [...facts.map((text) => ({ text })), ...(inner[state] ?? [])];
    const own = [...(links[state]?.values() ?? [])];
    const boxes = new Map<string, Box>();
    states.forEach(({ parent, isInitial }, child) => {
      if (parent !== state || child <= state) return;
      boxes.set(String(child), boxOf(child));
      if (!isInitial) return;
      boxes.set('start', plainBox('start', state, 10, 10));
      own.unshift({ from: 'start', to: String(child), lines: [] });
    });
    if (own.some(({ from }) => from === 'any')) boxes.set('any', plainBox('any', state, 76, 24));

    const content = boxes.size > 0 ? arrange(boxes, own, direction) : { width: 0, height: 0, arrows: [] };
    const text = sizeOf(lines);
    const top = (state === 0 ? 0 : NAME_HEIGHT) + (text.height && text.height + 4);
    const width = Math.max(48, widthOf(name, 'name'), text.width, content.width) + 2 * PADDING;
    return {
      ...plainBox('state', state, width, top + (content.height && content.height + PADDING + 4)),
      lines,
      inset: { x: (width - content.width) / 2, y: top + 4 },
      boxes: [...boxes.values()],
      arrows: content.arrows,
    };
  };
  return boxOf(0);
}
