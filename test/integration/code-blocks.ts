import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';

/**
 * The fenced blocks of a page. After a fence's language, `no-run` has a block only compiled, `file=name` saves it
 * for the page's other blocks, and `test` has it run as a test file. Comments that start with `// =>` give, in order, all
 * that a block prints. A `console` block with `run` is a command and what it prints.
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
      runs: isCode && !file && !/no-run|\btest\b/.test(marks),
      isTest: isCode && !file && /\btest\b/.test(marks),
      isTranscript: language === 'console' && /\brun\b/.test(marks),
      prints: Array.from(code.matchAll(/\/\/ => ?(.*)/g), ([, line]) => line),
    };
  });
}

/** The README's first program as JavaScript, with all that it prints. */
export function readmeExample() {
  const { code, prints } = codeBlocks('README.md').find(({ runs }) => runs);
  return {
    code: transformSync(code, { loader: 'ts' }).code,
    printed: prints.map((line) => `${line}\n`).join(''),
  };
}
