import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { brokenLinks, countWords, missingPaths, PAGES, paragraphsInTables } from './docs-pages.js';

const read = (page) => readFileSync(page, 'utf8');
const pagesLinkedFrom = (text) =>
  Array.from(text.matchAll(/\]\(([\w-]+\.md)\)/g), ([, name]) => `docs/${name}`);

const index = read('docs/README.md');
const references = pagesLinkedFrom(index.split(/^## /m).find((group) => group.startsWith('Reference')));

describe('the pages of the docs', () => {
  it('are each listed once in the index', () => {
    const listed = ['README.md', 'docs/README.md', ...pagesLinkedFrom(index)];
    expect(listed.sort()).toEqual([...PAGES].sort());
  });

  it.each(PAGES.filter((page) => !references.includes(page)))('keep %s within 2,000 words', (page) => {
    expect(countWords(read(page))).toBeLessThanOrEqual(2000);
  });

  it.each(PAGES)('have no paragraph in a table cell of %s', (page) => {
    expect(paragraphsInTables(read(page))).toEqual([]);
  });

  it.each(PAGES)('have no broken link in %s', (page) => {
    expect(brokenLinks('.', page)).toEqual([]);
  });

  it.each(PAGES)('name only paths that exist in %s', (page) => {
    expect(missingPaths(read(page))).toEqual([]);
  });
});

describe('the checks of a page', () => {
  it('count words, and not the rules of a table', () => {
    expect(countWords('| One | `two` |\n| --- | --- |\n\n- 3 four')).toBe(4);
  });

  it('find a cell that is long or has three sentences', () => {
    const long = 'word '.repeat(31).trim();
    const table = `| One. Two. | One. Two. Three. | ${long} | \`${long} \\| more\` |`;
    expect(paragraphsInTables(table)).toEqual(['One. Two. Three.', long]);
  });

  it('find a link to a missing page or heading', () => {
    const text = '[a](guide.md#testing) [b](gone.md) [c](guide.md#gone) [d](#gone)';
    expect(brokenLinks('.', 'docs/api.md', text)).toEqual(['](gone.md)', '](guide.md#gone)', '](#gone)']);
  });

  it('find a missing path', () => {
    const text = '`test/harness.ts`, `test/gone.ts`, `docs/*.md` and `src/gone/*.ts`';
    expect(missingPaths(text)).toEqual(['test/gone.ts', 'src/gone/*.ts']);
  });
});
