import { describe, expect, test } from 'vitest';
import { createMachine } from 'xstate';
import { keyChart, registryChart, responseChart, waitChart } from '../../machines/index.js';
import { outlineOf } from '../../src/inspect/recorder/outline.js';
import { layOut, sizeOf } from '../../src/viewer/page/chart/chart-layout.js';
import { mutedChart, nestedChart } from '../inspect/extended-charts.js';

const everyBox = (box) => [box, ...box.boxes.flatMap(everyBox)];

const overlap = (one, other) =>
  one.x < other.x + other.width &&
  other.x < one.x + one.width &&
  one.y < other.y + other.height &&
  other.y < one.y + one.height;

function labelBox({ lines, label }) {
  const { width, height } = sizeOf(lines);
  return { x: label.x - width / 2, y: label.y - height / 2, width, height };
}

const charts = { keyChart, registryChart, responseChart, waitChart, mutedChart, nestedChart };

describe.each(Object.entries(charts))('the layout of %s', (_, chart) => {
  const { outline } = outlineOf({ machine: createMachine(chart), config: chart }, 0);

  test.each(['LR', 'TB'])(
    'going %s has every state and transition, each clear of the others',
    (direction) => {
      const boxes = everyBox(layOut(outline, direction));
      expect(boxes.filter(({ shape }) => shape === 'state')).toHaveLength(outline.states.length);
      const lines = boxes.flatMap((box) => [box, ...box.arrows]).flatMap((part) => part.lines);
      expect(new Set(lines.flatMap(({ transition }) => transition ?? [])).size).toBe(
        outline.transitions.length,
      );

      for (const box of boxes) {
        const parts = [...box.boxes, ...box.arrows.filter((arrow) => arrow.lines.length > 0).map(labelBox)];
        for (const part of parts) {
          expect(parts.filter((other) => overlap(part, other))).toEqual([part]);
          expect(box.inset.x + part.x + part.width).toBeLessThanOrEqual(box.width);
          expect(box.inset.y + part.y + part.height).toBeLessThanOrEqual(box.height);
        }
      }
    },
  );
});
