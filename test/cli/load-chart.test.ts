import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { keyChart } from '../../machines/index.js';
import { loadChart } from '../../src/cli/load-chart.js';
import { diagramFromMachine } from '../../src/diagram/index.js';

const DIAGRAM = readFileSync('test/diagram/samples/key.mmd', 'utf8');
const CONFIG = JSON.stringify(keyChart, null, 2);

const folder = mkdtempSync(join(tmpdir(), 'quick-listener-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

describe('loading a chart', () => {
  it.each([
    ['key.mmd', DIAGRAM],
    ['key', Buffer.from(`\uFEFF${DIAGRAM}`, 'utf16le')],
    ['page.md', `# Key\n\n\`\`\`mermaid\n${DIAGRAM}\`\`\`\n`],
    ['key.json', CONFIG],
    ['KEY.JSON', Buffer.from(`\uFEFF${CONFIG}`, 'utf16le')],
    ['config.txt', `\uFEFF\n${CONFIG}`],
    ['default.mjs', `export const other = { states: {} }; export default ${CONFIG};`],
    ['named.mjs', `export const size = 1, key = ${CONFIG};`],
    ['machines.mjs', `export default { key: ${CONFIG} };`],
    ['whole.cjs', `module.exports = ${CONFIG};`],
    ['named.cjs', `exports.key = ${CONFIG};`],
    ['compiled.cjs', `exports.__esModule = true; exports.default = ${CONFIG};`],
  ])('reads %s', async (name, content) => {
    expect(diagramFromMachine(await loadChart(save(name, content)))).toBe(DIAGRAM);
  });

  it.each([
    ['typo.mmd', DIAGRAM.replace('--> active', '-> active'), 'The diagram is refused at line 7'],
    ['code.txt', 'process.exit(3)', 'The diagram is refused at line 1'],
    ['huge.mmd', ' '.repeat(2_000_000), 'It is larger than the limit'],
    ['comma.json', '{\n"id": "key",\n}', 'It is not valid JSON at line 2: remove the comma before "}".'],
    ['empty.json', '', 'It is not valid JSON'],
    ['list.json', '[]', 'It must hold an XState config'],
    ['legacy.json', Buffer.from(CONFIG.replace('idle', 'müßig'), 'latin1'), 'Line 3 is not valid Unicode'],
    ['wide.mjs', Buffer.from(`\uFEFFexport default ${CONFIG}`, 'utf16le'), 'A module must be saved as UTF-8'],
    ['KEY.MJS', `export default ${CONFIG}`, 'Node imports it only if its name ends in .mjs'],
    ['none.mjs', 'export default 1;', 'It must export an XState machine or config'],
    ['two.mjs', `export const a = ${CONFIG}, b = ${CONFIG};`, 'It exports several charts (a, b)'],
    ['throws.mjs', 'throw new Error("No database");', 'Importing it failed: No database'],
  ])('refuses %s, and names it', async (name, content, message) => {
    const file = save(name, content);
    await expect(loadChart(file)).rejects.toThrow(`${file}: ${message}`);
  });

  it('refuses a missing file and a folder', async () => {
    await expect(loadChart(join(folder, 'missing.mjs'))).rejects.toThrow('there is no such file');
    await expect(loadChart(folder)).rejects.toThrow('it is a folder');
  });
});
