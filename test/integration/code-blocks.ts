import { readFileSync } from 'node:fs';

/**
 * The fenced blocks of a page. After a fence's language, `no-run` has a block only compiled, and `file=name` saves it
 * for the page's other blocks. Comments that start with `// =>` give, in order, all that a block prints.
 */
export function codeBlocks(page) {
  const text = readFileSync(page, 'utf8');
  return Array.from(text.matchAll(/^(`{3,})(\w+)(.*)\n([^]*?)^\1$/gm), (match) => {
    const [, , language, marks, code] = match;
    const file = /file=(\S+)/.exec(marks)?.[1];
    const isCode = /^[jt]sx?$/.test(language);
    return {
      line: text.slice(0, match.index).split('\n').length,
      language,
      code,
      file,
      isCode,
      runs: isCode && !file && !marks.includes('no-run'),
      prints: Array.from(code.matchAll(/\/\/ => ?(.*)/g), ([, line]) => line),
    };
  });
}
