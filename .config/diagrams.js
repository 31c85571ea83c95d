import { readFileSync, writeFileSync } from 'node:fs';
import { NAMED_CHARTS } from '../dist/esm/src/cli/built-in-charts.js';
import { diagramFromMachine } from '../dist/esm/src/diagram/index.js';
import { fillBlocks, listPages } from './diagram-blocks.js';

const draw = (name) => NAMED_CHARTS.has(name) && diagramFromMachine(NAMED_CHARTS.get(name));

for (const page of listPages()) {
  const before = readFileSync(page, 'utf8');
  const after = fillBlocks(before, draw);
  if (after === before) continue;
  writeFileSync(page, after);
  console.log(`Updated ${page}`);
}
