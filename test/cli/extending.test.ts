import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { runCommand } from './run-command.js';

const PAGE = readFileSync('docs/extending.md', 'utf8');

const groupsOf = (pattern) => Array.from(PAGE.matchAll(pattern), (match) => match.slice(1));
const diagrams = groupsOf(/```mermaid file=(\S+)\n([^]*?)```/g);
const transcripts = groupsOf(/```console\n\$ npx quick-listener (.*)\n([^]*?)```/g);

describe('the page on extending', () => {
  it('shows two diagrams and four runs of check', () => {
    expect([diagrams.length, transcripts.length]).toEqual([2, 4]);
  });

  it.each(diagrams)('shows %s as it is', (name, shown) => {
    expect(shown).toBe(readFileSync(`docs/examples/${name}`, 'utf8'));
  });

  it.each(transcripts)('shows what "%s" prints', async (command, shown) => {
    const { code, stdout, stderr } = await runCommand(command.split(' '), 'docs/examples');
    expect(shown).toBe(stdout.replace(/(^ +holds .*\n)+/m, '  …\n'));
    expect([code, stderr]).toEqual([command.includes('--changes') ? 0 : 1, '']);
  });
});
