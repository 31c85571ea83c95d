import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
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
let installation;

beforeAll(() => {
  tarball = consumer.pack();
  installation = consumer.attempt('npm', ['install', '--no-audit', tarball]);
  consumer.install(
    'typescript@5.4',
    'react@18',
    'react-dom@18',
    'vue@3.5',
    'happy-dom',
    'rxjs',
    'zod',
    '@types/node@20',
    '@types/react@18',
  );
});

afterAll(() => consumer.remove());

describe('the packed package', () => {
  it("runs the README's example", () => {
    expect(consumer.node(consumer.write('example.js', example.code))).toBe('Hello\n');
  });

  it('installs with no warning, and without the frameworks', () => {
    expect(installation).toMatchObject({
      status: 0,
      stderr: '',
      stdout: expect.stringContaining('added 5 packages'),
    });
  });

  it('has maps that lead to the source that it ships', () => {
    const dist = join(consumer.folder, 'node_modules/quick-listener/dist');
    const maps = readdirSync(dist, { recursive: true }).filter((name) => name.endsWith('.map'));
    const sources = maps.flatMap((name) =>
      JSON.parse(readFileSync(join(dist, name), 'utf8')).sources.map((source) =>
        join(dist, dirname(name), source),
      ),
    );
    expect(maps).toContain(join('esm/src/bus/api/handle.d.ts.map'));
    expect(sources.filter((source) => !existsSync(source))).toEqual([]);
    const mistake = consumer.write(
      'mistake.js',
      "import { createBus } from 'quick-listener'; createBus()(1);",
    );
    expect(() => consumer.node('--enable-source-maps', mistake)).toThrow(
      /quick-listener.src.bus.create-bus\.ts:\d+/,
    );
  });

  it('has hooks that work on React 18', () => {
    const program = consumer.write(
      'react-18.js',
      readFileSync('test/integration/platforms/react-18.js', 'utf8'),
    );
    expect(consumer.attempt(process.execPath, [program])).toMatchObject({
      stdout:
        'server: initial, 0 listening\nmounted: from child, 2 listening\nunmounted behind a fallback: , 0 listening\n',
      stderr: '',
    });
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
      // With no global types, since a browser project has none of Node's.
      const options = `--noEmit --strict --skipDefaultLibCheck --typeRoots none --target es2022 --module ${module} --moduleResolution ${resolution}`;
      expect(consumer.node(COMPILERS[major], '--version')).toContain(`Version ${major}.`);
      expect(
        consumer.node(COMPILERS[major], ...options.split(' '), consumer.write(`types.${extension}`, program)),
      ).toBe('');
    },
  );

  it.each(['tsconfig.json', 'tsconfig.augmented.json'])(
    'passes the type tests on TypeScript 5.4, under %s',
    (project) => {
      cpSync('test/types', join(consumer.folder, 'type-tests'), { recursive: true });
      expect(consumer.node(COMPILERS[5], '-p', `type-tests/${project}`)).toBe('');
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
          !/node_modules\/(xstate\/|quick-listener\/dist\/esm\/(src\/index\.js$|src\/bus\/|machines\/))/.test(
            input,
          ),
      ),
    ).toEqual([]);
    for (const entry of ['machines', 'inspect', 'diagram', 'bridge', 'recipes', 'react', 'vue']) {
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
