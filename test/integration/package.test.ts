import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { bundle } from '../bench/size.js';
import { codeBlocks } from './code-blocks.js';
import { Consumer } from './consumer.js';

const { exports: entries, version } = JSON.parse(readFileSync('package.json', 'utf8'));
const ENTRIES = Object.keys(entries)
  .filter((entry) => !entry.endsWith('.json'))
  .map((entry) => `quick-listener${entry.slice(1)}`);
const [example] = codeBlocks('README.md');

const consumer = new Consumer();
let tarball;

beforeAll(() => {
  tarball = consumer.pack();
  consumer.install(tarball, 'typescript@5');
});

afterAll(() => consumer.remove());

describe('the packed package', () => {
  it("runs the README's example", () => {
    expect(consumer.node(consumer.write('example.js', example.code))).toBe('Hello\n');
  });

  it('has its command', () => {
    expect(consumer.run('npx', ['--no', '--', 'quick-listener', '--version'])).toContain(version);
  });

  it('gives import and require the same names, and one default bus', () => {
    const program = `
      const { deepStrictEqual } = require('node:assert');
      (async () => {
        for (const entry of ${JSON.stringify(ENTRIES)}) {
          deepStrictEqual(Object.keys(require(entry)).sort(), Object.keys(await import(entry)).sort());
        }
        const [required, imported] = [require('quick-listener'), await import('quick-listener')];
        console.log(required.QuickListener === imported.QuickListener);
        required.QuickListener('a').listen(null, { onError: (error) => console.log(error) });
        imported.QuickListener('a').broadcast(required.QuickListenerData.error('shared'));
      })();`;
    // Early versions of Node 20 cannot require an ES module.
    expect(consumer.node('--no-experimental-require-module', consumer.write('both.cjs', program))).toBe(
      'false\nshared\n',
    );
  });

  const COMPILERS = { 5: 'node_modules/typescript/bin/tsc', 7: resolve('node_modules/typescript/bin/tsc') };
  const SETTINGS = [
    ['nodenext', 'nodenext', 'mts'],
    ['nodenext', 'nodenext', 'cts'],
    ['bundler', 'preserve', 'ts'],
  ];

  it.each(Object.keys(COMPILERS).flatMap((major) => SETTINGS.map((setting) => [major, ...setting])))(
    'has types that TypeScript %s resolves under %s, as %s in .%s',
    (major, resolution, module, extension) => {
      const program = `
        ${ENTRIES.map((entry, index) => `export * as entry${index} from '${entry}';`).join('\n')}
        import { createBus } from 'quick-listener';
        const bus = createBus<{ price: number }>();
        bus('price').listen((price) => price.toFixed());
        // @ts-expect-error
        bus('price').broadcast('1');`;
      const options = `--noEmit --strict --target es2022 --module ${module} --moduleResolution ${resolution}`;
      expect(consumer.node(COMPILERS[major], '--version')).toContain(`Version ${major}.`);
      expect(
        consumer.node(COMPILERS[major], ...options.split(' '), consumer.write(`types.${extension}`, program)),
      ).toBe('');
    },
  );

  it('is clean under publint and arethetypeswrong', () => {
    const tool = (...parameters) => consumer.run('npx', ['--no', '--', ...parameters], process.cwd());
    expect(tool('publint', '--strict', tarball)).toContain('All good');
    expect(tool('attw', tarball)).toContain('No problems found');
  });

  it('bundles for a browser with no polyfill, and with nothing but xstate in the main entry', async () => {
    const inputsOf = async (entry) => (await bundle(`export * from '${entry}'`, consumer.folder)).inputs;
    const main = (await inputsOf('quick-listener')).filter((input) => input !== '<stdin>');
    expect(
      main.filter(
        (input) =>
          !/node_modules\/(xstate\/|quick-listener\/dist\/esm\/(src|machines)\/[\w-]+\.js$)/.test(input),
      ),
    ).toEqual([]);
    for (const entry of ['machines', 'inspect', 'diagram', 'bridge']) {
      expect(await inputsOf(`quick-listener/${entry}`)).not.toEqual([]);
    }
  });
});

describe('a git URL', () => {
  it("installs, and runs the README's example", () => {
    const other = new Consumer();
    try {
      other.install(`git+${pathToFileURL(process.cwd()).href}`);
      expect(other.node(other.write('example.js', example.code))).toBe('Hello\n');
    } finally {
      other.remove();
    }
  }, 300_000);
});
