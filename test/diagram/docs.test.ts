import { readFileSync } from 'node:fs';
import { format } from 'prettier';
import { describe, expect, it } from 'vitest';
import { fillBlocks, listPages } from '../../.config/diagram-blocks.js';
import { NAMED_CHARTS } from '../../src/cli/built-in-charts.js';
import { diagramFromMachine } from '../../src/diagram/index.js';

const draw = (name) => NAMED_CHARTS.has(name) && diagramFromMachine(NAMED_CHARTS.get(name));
const block = (name, inside = '') => `<!-- diagram: ${name} -->\n${inside}<!-- /diagram -->\n`;

describe("the docs' diagrams", () => {
  it('are current: run "npm run diagrams" if not', () => {
    const pages = listPages().map((page) => [page, readFileSync(page, 'utf8')]);
    expect(pages.filter(([, text]) => fillBlocks(text, draw) !== text).map(([page]) => page)).toEqual([]);
  });

  it('replace what is stale, in a form that Prettier leaves alone', async () => {
    const filled = fillBlocks(`# Page\n\n${block('key', 'stale\n')}\nText.\n\n${block('wait')}`, draw);
    expect(filled).toContain(draw('key'));
    expect(filled).toContain(draw('wait'));
    expect(filled).toContain('Text.');
    expect(filled).not.toContain('stale');
    expect(await format(filled, { parser: 'markdown' })).toBe(filled);
  });

  it('need a known chart and an end, so that no prose is overwritten', () => {
    expect(() => fillBlocks(block('kye'), draw)).toThrow('No chart is named "kye"');
    expect(() => fillBlocks(`<!-- diagram: key -->\nProse.\n${block('wait')}`, draw)).toThrow('needs a line');
  });
});
