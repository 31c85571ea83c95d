import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { fillBlocks, listPages } from './diagram-blocks.js';

const draw = (name) =>
  execFileSync(process.execPath, ['dist/esm/src/cli/main.js', 'diagram', name], { encoding: 'utf8' });

for (const page of listPages()) {
  const before = readFileSync(page, 'utf8');
  const after = fillBlocks(before, draw);
  if (after === before) continue;
  writeFileSync(page, after);
  console.log(`Updated ${page}`);
}
