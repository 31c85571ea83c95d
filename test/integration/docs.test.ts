import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { transformSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { brokenLinks, PAGES } from '../package/docs-pages.js';
import { codeBlocks } from './code-blocks.js';
import { Consumer } from './consumer.js';

const blocks = PAGES.flatMap((page) =>
  codeBlocks(page).map((block) => ({
    ...block,
    title: `${page}:${block.line}`,
    path: join(basename(page, '.md'), block.file ?? `line-${block.line}.${block.language}`),
  })),
);
const compiledPath = (path) => path.replace(/\.tsx?$/, '.js');

/** The packages that the blocks import, and their types, at the versions in the lock file. */
function packagesUsed() {
  const locked = JSON.parse(readFileSync('package-lock.json', 'utf8')).packages;
  const imported = blocks.flatMap(({ code }) =>
    Array.from(code.matchAll(/(?:from |import |types=)['"]((?:@[\w.-]+\/)?\w[\w.-]*)/g), ([, name]) => name),
  );
  return [...new Set(['node', ...imported])]
    .flatMap((name) => [name, `@types/${name}`])
    .filter((name) => locked[`node_modules/${name}`])
    .map((name) => `${name}@${locked[`node_modules/${name}`].version}`);
}

const matcherOf = (line) =>
  line.endsWith('…') ? expect.toSatisfy((printed) => printed.startsWith(line.slice(0, -1))) : line;

const consumer = new Consumer();

beforeAll(() => {
  consumer.install(consumer.pack(), ...packagesUsed());
  // That page shows only the lines that each of these adds.
  for (const name of readdirSync('docs/examples').filter((each) => each.endsWith('.mmd'))) {
    consumer.write(join('drawing-charts', name), readFileSync(join('docs/examples', name), 'utf8'));
  }
  for (const { path, code, language, isCode, file } of blocks) {
    if (isCode || file) consumer.write(path, code);
    if (!isCode || language === 'js') continue;
    consumer.write(
      compiledPath(path),
      transformSync(code, { loader: language, target: 'node20', jsx: 'automatic' }).code,
    );
  }
});

afterAll(() => consumer.remove());

describe('the code in the docs, on the packed package', () => {
  // Each block is a program of its own, since one may augment the default bus.
  it.each(blocks.filter(({ isCode }) => isCode))('compiles at $title', ({ path }) => {
    const options =
      '--noEmit --strict --skipLibCheck --allowJs --module nodenext --target es2022 --jsx react-jsx --types node';
    expect(consumer.node(resolve('node_modules/typescript/bin/tsc'), ...options.split(' '), path)).toBe('');
  });

  it.each(blocks.filter(({ runs }) => runs))('runs and prints what it says at $title', ({ path, prints }) => {
    const script = join(consumer.folder, compiledPath(path));
    const printed = consumer.run(process.execPath, [script], dirname(script));
    expect(printed.split('\n').slice(0, -1)).toEqual(prints.map(matcherOf));
  });

  it.each(blocks.filter(({ isTest }) => isTest))('passes as a test at $title', ({ path }) => {
    const script = join(consumer.folder, compiledPath(path));
    const printed = consumer.run(process.execPath, ['--test-reporter=tap', script], dirname(script));
    expect(printed).toMatch(/^# pass [1-9]/m);
  });

  it.each(blocks.filter(({ isTranscript }) => isTranscript))(
    'prints what the transcript at $title shows',
    ({ path, code }) => {
      const [command, ...shown] = code.trimEnd().split('\n');
      const [program, ...parameters] = command.split(' ').slice(1);
      const { stdout } = consumer.attempt(program, parameters, dirname(join(consumer.folder, path)));
      expect(stdout).toEqual(matcherOf(shown.join('\n')));
    },
  );
});

describe('the links in the docs', () => {
  it.each(PAGES)('lead somewhere from %s, in the installed package', (page) => {
    const installed = join(consumer.folder, 'node_modules/quick-listener');
    expect(brokenLinks(installed, page)).toEqual([]);
  });
});
