import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { ArrowHead, centreOn, curve } from '../chart/drawing.js';
import { useSize } from '../pane.js';
import { countText } from '../wording.js';
import { hasNeverRun, type FlowEdge, type FlowGraph, type FlowNode } from './flow-graph.js';
import {
  layOutFlow,
  LINE_HEIGHT,
  lineText,
  planOf,
  TITLE_HEIGHT,
  titleText,
  type Box,
} from './flow-layout.js';
import { linesOf, toneOfEdge, toneOfNode } from './node-lines.js';

const MARGIN = 28;
/** Below the smallest, the text is too small to read, and the graph scrolls instead. */
const SCALE = { smallest: 0.85, largest: 1.15 };
const BUS_TONES = ['blue', 'cyan', 'violet', 'pink', 'green', 'slate'];

interface FlowDrawingProps {
  graph: FlowGraph;
  chosen: string | undefined;
  onChoose: (node: FlowNode | undefined) => void;
}

interface NodeProps extends FlowDrawingProps {
  node: FlowNode;
  box: Box;
  isFaded: boolean;
}

function Node({ graph, node, box, chosen, isFaded, onChoose }: NodeProps): VNode {
  const { x, y, width, height } = box;
  const { id, kind, title, site, history } = node;
  const lines = linesOf(node, graph);
  const tone = toneOfNode(node);
  const name = kind === 'worker' ? title : `${kind} ${title}`;
  const toggle = (): void => onChoose(id === chosen ? undefined : node);
  const looks = [
    'node',
    `is-${kind}`,
    tone && `troubled tone-${tone}`,
    hasNeverRun(node) && 'unused',
    isFaded && 'faded',
  ];
  const busTone =
    history && graph.buses.length > 1 && BUS_TONES[graph.buses.indexOf(history) % BUS_TONES.length];
  return (
    <g
      class={looks.filter(Boolean).join(' ')}
      transform={`translate(${x} ${y})`}
      role="button"
      tabindex={0}
      aria-pressed={id === chosen}
      aria-label={[name, ...lines.map(({ text }) => text)].join(', ')}
      onClick={toggle}
      onKeyDown={(event) => {
        if (event.key !== 'Enter' && event.key !== ' ') return;
        event.preventDefault();
        toggle();
      }}
    >
      <title>{[name, site, ...lines.map(({ text }) => text)].filter(Boolean).join('\n')}</title>
      <rect width={width} height={height} rx={kind === 'key' ? 12 : 4} />
      <text class="title" x={width / 2} y={TITLE_HEIGHT / 2}>
        {titleText(node)}
      </text>
      {lines.map(({ text, tone: lineTone }, place) => (
        <text
          key={place}
          class={`fact tone-${lineTone ?? (busTone || 'grey')}`}
          x={width / 2}
          y={TITLE_HEIGHT + 2 + place * LINE_HEIGHT}
        >
          {lineText(text)}
        </text>
      ))}
    </g>
  );
}

export function FlowDrawing(props: FlowDrawingProps): VNode {
  const { graph, chosen } = props;
  const frame = useRef<HTMLDivElement>(null);
  const room = useSize(frame);
  const plan = useMemo(() => planOf(graph), [graph]);
  const { width, height, boxes, arrows } = useMemo(() => layOutFlow(plan), [JSON.stringify(plan)]);
  const fit = Math.min((room.width - MARGIN) / width, (room.height - MARGIN) / height);
  const scale = Math.max(SCALE.smallest, Math.min(SCALE.largest, fit));
  useLayoutEffect(
    () => centreOn(frame.current as HTMLElement, '[aria-pressed=true]'),
    [room.width, room.height],
  );

  const touches = ({ from, to }: FlowEdge): boolean => from.id === chosen || to.id === chosen;
  const near = new Set(graph.edges.filter(touches).flatMap(({ from, to }) => [from.id, to.id]));
  const isChosenDrawn = graph.nodes.some(({ id }) => id === chosen);
  const lookOf = (edge: FlowEdge): string =>
    toneOfEdge(edge) === 'red' ? 'failing' : touches(edge) ? 'chosen' : 'flowing';
  const classOf = (edge: FlowEdge): string =>
    [lookOf(edge), edge.count === 0 && 'unused', isChosenDrawn && !touches(edge) && 'faded']
      .filter(Boolean)
      .join(' ');
  return (
    <div class="canvas" ref={frame}>
      <svg
        role="group"
        aria-label="Who sends and who listens"
        viewBox={`0 0 ${width} ${height}`}
        width={width * scale}
        height={height * scale}
      >
        {['flowing', 'failing', 'chosen'].map((look) => (
          <ArrowHead key={look} id={look} />
        ))}
        {graph.edges.map((edge, place) => (
          <path
            key={place}
            class={`arrow ${classOf(edge)}`}
            d={curve(arrows[place]?.points ?? [])}
            marker-end={`url(#${lookOf(edge)})`}
          />
        ))}
        {graph.edges.map((edge, place) => (
          <text
            key={place}
            class={`count ${classOf(edge)}`}
            x={arrows[place]?.label.x}
            y={arrows[place]?.label.y}
          >
            {countText(edge.count)}
          </text>
        ))}
        {graph.nodes.map((node, place) => (
          <Node
            {...props}
            key={node.id}
            node={node}
            box={boxes[place] as Box}
            isFaded={isChosenDrawn && node.id !== chosen && !near.has(node.id)}
          />
        ))}
      </svg>
    </div>
  );
}
