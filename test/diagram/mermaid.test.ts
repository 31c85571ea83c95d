// @vitest-environment happy-dom
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import mermaid from 'mermaid';
import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { NAMED_CHARTS } from '../../src/cli/built-in-charts.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { arbitraryChart } from './arbitrary-chart.js';

const nodesUnder = (node) => Object.values(node.states).flatMap((child) => [child, ...nodesUnder(child)]);
const distinct = (items) => [...new Set(items)].sort((a, b) => a.localeCompare(b));

/** Mermaid takes nearly any word for a state, so being valid is not enough: it must see the same chart. */
async function expectMermaidToAgree(text) {
  await mermaid.parse(text);
  const { db } = await mermaid.mermaidAPI.getDiagramFromText(text);
  const { nodes, edges } = db.getData();
  const boxes = nodes.filter(({ shape }) => !/^(note|stateStart|stateEnd)/.test(shape));
  const ids = new Set(boxes.map(({ id }) => id));
  const arrows = edges.filter(({ start, end }) => ids.has(start) && ids.has(end));

  // Mermaid draws only what is written, and not the lifecycle that a policy is given.
  const states = nodesUnder(machineFromDiagram(text.replace('chart policy', 'chart drawn')).root);
  expect(distinct(boxes.map(({ id, parentId }) => `${parentId}/${id}`))).toEqual(
    distinct(states.map(({ path }) => `${path.at(-2)}/${path.at(-1)}`)),
  );
  const transitions = states.flatMap((state) => [...state.transitions.values(), state.always ?? []].flat());
  expect(distinct(arrows.map(({ start, end }) => `${start}>${end}`))).toEqual(
    distinct(
      transitions.flatMap(({ source, target = [] }) => target.map(({ key }) => [source.key, key].join('>'))),
    ),
  );
}

describe("Mermaid's own parser", () => {
  it.each([...NAMED_CHARTS])('reads the %s diagram as the chart', async (_name, chart) => {
    await expectMermaidToAgree(diagramFromMachine(chart));
  });

  const files = ['test/diagram/samples', 'docs/examples'].flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.endsWith('.mmd'))
      .map((name) => `${folder}/${name}`),
  );
  it.each(files)('reads %s as machineFromDiagram does', async (file) => {
    await expectMermaidToAgree(readFileSync(file, 'utf8'));
  });

  it('reads the diagram of any chart as that chart', async () => {
    const property = fc.asyncProperty(arbitraryChart, (chart) =>
      expectMermaidToAgree(diagramFromMachine(createMachine(chart))),
    );
    await fc.assert(property, { numRuns: 100 });
  });

  it('does refuse an invalid diagram', async () => {
    await expect(mermaid.parse('stateDiagram-v2\n  a --> \n')).rejects.toThrow('Parse error');
  });
});
