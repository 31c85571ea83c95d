import { countText } from '../wording.js';
import type { FlowGraph, FlowNode } from './flow-graph.js';
import { linesOf, toneOfNode } from './node-lines.js';

const BRACKETS: Record<FlowNode['kind'], [string, string]> = {
  sender: ['>', ']'],
  key: ['([', '])'],
  listener: ['[', ']'],
  worker: ['[[', ']]'],
  link: ['{{', '}}'],
  stream: ['[(', ')]'],
};

/** Mermaid reads HTML, Markdown, icons and directives in a label, so all but the plainest signs become codes. */
const escaped = (text: string): string =>
  text.replace(/[^\p{L}\p{N} .,/·]/gu, (sign) => `#${sign.codePointAt(0)};`);

/** The graph as a Mermaid flowchart. */
export function mermaidOf(graph: FlowGraph): string {
  const ids = new Map(graph.nodes.map((node, place) => [node, `n${place + 1}`]));
  const nodes = graph.nodes.map((node) => {
    const [open, close] = BRACKETS[node.kind];
    const label = [node.title, ...linesOf(node, graph).map(({ text }) => text)].map(escaped).join('<br>');
    const look = { red: ':::failed', amber: ':::warning', none: '' }[toneOfNode(node) ?? 'none'];
    return `${ids.get(node)}${open}"${label}"${close}${look}`;
  });
  const edges = graph.edges.map(
    ({ from, to, count }) =>
      `${ids.get(from)} ${count > 0 ? '-->' : '-.->'}|"${countText(count)}"| ${ids.get(to)}`,
  );
  const looks = [
    'classDef failed stroke:#c62840,stroke-width:2px',
    'classDef warning stroke:#d98a00,stroke-width:2px',
  ];
  return `${['flowchart LR', ...nodes, ...edges, ...looks].join('\n  ')}\n`;
}
