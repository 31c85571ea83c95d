import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { chartNamed } from '../../src/cli/built-in-charts.js';
import { diagramFromMachine } from '../../src/diagram/index.js';
import { runCommand } from './run-command.js';

const PAGE = readFileSync('docs/drawing-charts.md', 'utf8');

const groupsOf = (pattern) => Array.from(PAGE.matchAll(pattern), (match) => match.slice(1));
const edits = groupsOf(/```diff example=(\S+)\n([^]*?)```/g);
const transcripts = groupsOf(/```console\n\$ npx quick-listener (.*)\n([^]*?)```/g);
const declared = groupsOf(/^npx quick-listener (check .* --strict)/gm);

const linesOf = (text) => text.split('\n').filter(Boolean);
const lacking = (lines, others) => lines.filter((line) => !others.includes(line));

describe('the page on drawing charts', () => {
  it('shows each example diagram, and runs of check and compare', () => {
    const diagrams = readdirSync('docs/examples').filter((name) => name.endsWith('.mmd'));
    expect(edits.map(([name]) => String(name)).sort()).toEqual(diagrams.sort());
    expect([transcripts.length, declared.length]).toEqual([3, 3]);
  });

  it.each(edits)('shows how %s differs from the chart that it was printed from', (name, shown) => {
    const text = readFileSync(`docs/examples/${name}`, 'utf8');
    const original = chartNamed(/quick-listener name (.*)/.exec(text)?.[1] ?? 'key');
    const [before, after] = [diagramFromMachine(original), text].map(linesOf);
    expect(linesOf(shown)).toEqual([
      ...lacking(before, after).map((line) => `-${line}`),
      ...lacking(after, before).map((line) => `+${line}`),
    ]);
  });

  it.each(transcripts)('shows what "%s" prints', async (command, shown) => {
    const { code, stdout, stderr } = await runCommand(command.split(' '), 'docs/examples');
    expect(shown).toBe(stdout);
    expect([code, stderr]).toEqual([1, '']);
  });

  it.each(declared)('is right that "%s" passes', async (command) => {
    expect(await runCommand(command.split(' '), 'docs/examples')).toMatchObject({ code: 0, stderr: '' });
  });
});
