import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { Outline, OutlineState, Step } from '../../../inspect/protocol.js';
import { layOut, LINE_HEIGHT, NAME_HEIGHT, sizeOf, type Arrow, type Box, type Line } from './chart-layout.js';
import { useSize } from '../pane.js';
import { ArrowHead, centreOn, curve } from './drawing.js';

const MARGIN = 16;
/** Below the smallest, the text is too small to read, and the chart scrolls instead. */
const SCALE = { smallest: 0.7, largest: 1.25 };

interface Drawing {
  outline: Outline;
  step: Step | undefined;
  /** The colour of the current state. */
  tone: string;
}

const isTaken = ({ transition }: Line, step: Step | undefined): boolean =>
  transition !== undefined && step?.taken.includes(transition) === true;

function Lines({
  lines,
  x,
  top,
  step,
}: {
  lines: Line[];
  x: number;
  top: number;
  step: Step | undefined;
}): VNode {
  return (
    <>
      {lines.map((line, index) => (
        <text
          key={index}
          class={isTaken(line, step) ? 'line taken' : 'line'}
          x={x}
          y={top + (index + 0.5) * LINE_HEIGHT}
        >
          {line.text}
        </text>
      ))}
    </>
  );
}

function Arrows({ arrows, step }: { arrows: Arrow[]; step: Step | undefined }): VNode {
  return (
    <>
      {arrows.map(({ points, lines }, index) => {
        const look = lines.some((line) => isTaken(line, step)) ? 'taken' : 'plain';
        return <path key={index} class={`arrow ${look}`} d={curve(points)} marker-end={`url(#${look})`} />;
      })}
      {arrows.map(({ lines, label: { x, y } }, index) => {
        const { width, height } = sizeOf(lines);
        return (
          <g key={index}>
            <rect
              class="backing"
              x={x - width / 2 - 2}
              y={y - height / 2}
              width={width + 4}
              height={height}
              rx={3}
            />
            <Lines lines={lines} x={x} top={y - height / 2} step={step} />
          </g>
        );
      })}
    </>
  );
}

function State({ box, outline, step, tone }: Drawing & { box: Box }): VNode {
  const { x, y, width, height, shape, state, inset } = box;
  if (shape === 'start') return <circle class="start" cx={x + width / 2} cy={y + height / 2} r={width / 2} />;
  if (shape === 'any') {
    return (
      <g class="any" transform={`translate(${x} ${y})`}>
        <rect width={width} height={height} rx={height / 2} />
        <Lines
          lines={[{ text: 'any state' }]}
          x={width / 2}
          top={(height - LINE_HEIGHT) / 2}
          step={undefined}
        />
      </g>
    );
  }
  const { name, type, parent } = outline.states[state] as OutlineState;
  const isCurrent = step?.active.includes(state);
  const isRegion = outline.states[parent]?.type === 'parallel';
  const looks = [
    'state',
    box.boxes.length > 0 && 'holder',
    isRegion && 'region',
    isCurrent && `current tone-${tone}`,
  ];
  return (
    <g transform={`translate(${x} ${y})`}>
      {state > 0 && (
        <g class={looks.filter(Boolean).join(' ')}>
          <rect class="halo" x={-4} y={-4} width={width + 8} height={height + 8} rx={12} />
          <rect class="frame" width={width} height={height} rx={8} />
          {type === 'final' && (
            <rect class="final" x={3} y={3} width={width - 6} height={height - 6} rx={5} />
          )}
          <text class="name" x={width / 2} y={NAME_HEIGHT / 2}>
            {name}
          </text>
        </g>
      )}
      <Lines lines={box.lines} x={width / 2} top={state > 0 ? NAME_HEIGHT - 5 : 0} step={step} />
      <g transform={`translate(${inset.x} ${inset.y})`}>
        <Arrows arrows={box.arrows} step={step} />
        {box.boxes.map((inner, index) => (
          <State key={index} box={inner} outline={outline} step={step} tone={tone} />
        ))}
      </g>
    </g>
  );
}

/** A statechart, laid out across or down, whichever can be drawn larger. */
export function Chart({ outline, step, tone }: Drawing): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const room = useSize(frame);
  const [across, down] = useMemo(() => [layOut(outline, 'LR'), layOut(outline, 'TB')] as const, [outline]);
  const fit = ({ width, height }: Box): number =>
    Math.min(SCALE.largest, (room.width - MARGIN) / width, (room.height - MARGIN) / height);
  const root = fit(across) >= fit(down) ? across : down;
  const scale = Math.max(SCALE.smallest, fit(root));
  useLayoutEffect(() => centreOn(frame.current as HTMLElement, '.current:not(.holder)'), [root, scale, step]);
  return (
    <div class="canvas" ref={frame} tabIndex={0}>
      <svg
        role="img"
        aria-label={`Statechart, now in ${step?.state}`}
        viewBox={`0 0 ${root.width} ${root.height}`}
        width={root.width * scale}
        height={root.height * scale}
      >
        {['plain', 'taken'].map((look) => (
          <ArrowHead key={look} id={look} />
        ))}
        <State box={root} outline={outline} step={step} tone={tone} />
      </svg>
    </div>
  );
}
