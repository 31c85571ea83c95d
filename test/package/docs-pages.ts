import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The README and every page of the docs, from the project's root. */
export const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

const withoutCodeBlocks = (text) => text.replace(/^(`{3,})[^]*?^\1$/gm, '');

/** Code counts too. A table's rules and a list's bullets do not. */
export const countWords = (text) => text.split(/\s+/).filter((word) => /[\p{L}\p{N}]/u.test(word)).length;

const anchorsOf = (text) =>
  Array.from(withoutCodeBlocks(text).matchAll(/^#+ (.*)/gm), ([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

/** The links of a page that lead to no file or heading under `root`. */
export function brokenLinks(root, page, text = readFileSync(join(root, page), 'utf8')) {
  return [...text.matchAll(/\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)/g)].flatMap(([link, file, anchor]) => {
    const target = join(root, file ? join(dirname(page), file) : page);
    const exists =
      existsSync(target) && (!anchor || anchorsOf(readFileSync(target, 'utf8')).includes(anchor));
    return exists ? [] : link;
  });
}

/** The repository paths in code spans that the checkout lacks. A path with a wildcard is checked up to its folder. */
export function missingPaths(text) {
  const spans = withoutCodeBlocks(text).matchAll(
    /`((?:test|properties|src|machines|docs|\.config|\.ci)\/[^`\s]*)`/g,
  );
  return Array.from(spans, ([, path]) => path).filter((path) => !existsSync(path.replace(/[^/]*[*{].*/, '')));
}

/** The table cells that are paragraphs: over 30 words, or over two sentences. A code span counts as one word. */
export function paragraphsInTables(text) {
  const rows = withoutCodeBlocks(text).match(/^\|.*/gm) ?? [];
  return rows
    .flatMap((row) => row.split(/(?<!\\)\|/))
    .map((cell) => cell.trim())
    .filter((cell) => {
      const prose = cell.replace(/`[^`]*`/g, 'code');
      return countWords(prose) > 30 || prose.split(/[.?!] /).length > 2;
    });
}
