// What the statechart and the flow are both drawn with.
import type { VNode } from 'preact';
import type { Point } from './chart-layout.js';

/** A line through the points, with its corners rounded. */
export function curve(points: Point[]): string {
  const parts = points.map(({ x, y }, index) => {
    const next = points[index + 1];
    if (index === 0) return `M${x} ${y}`;
    if (!next) return `L${x} ${y}`;
    return `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return parts.join('');
}

export function ArrowHead({ id }: { id: string }): VNode {
  return (
    <marker
      id={id}
      viewBox="0 0 10 10"
      refX="9"
      refY="5"
      markerWidth="8"
      markerHeight="8"
      markerUnits="userSpaceOnUse"
      orient="auto"
    >
      <path d="M0 0.5 10 5 0 9.5z" />
    </marker>
  );
}

/** Not `scrollIntoView`, which would move the whole page too. */
export function centreOn(frame: HTMLElement, selector: string): void {
  const target = frame.querySelector(selector)?.getBoundingClientRect();
  if (!target) return;
  const { x, y, width, height } = frame.getBoundingClientRect();
  frame.scrollBy(target.x - x - (width - target.width) / 2, target.y - y - (height - target.height) / 2);
}
