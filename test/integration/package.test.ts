import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { bundle } from '../bench/size.js';
import { readmeExample } from './code-blocks.js';
import { Consumer } from './consumer.js';

const { exports: entries, version } = JSON.parse(readFileSync('package.json', 'utf8'));
const ENTRIES = Object.keys(entries)
  .filter((entry) => !entry.endsWith('.json'))
  .map((entry) => `quick-listener${entry.slice(1)}`);
/** All of the package that the main entry loads. */
const MAIN_FILES = ['api.js', 'bus.js', 'index.js', 'machines.js'];
const example = readmeExample();

const consumer = new Consumer();
const installed = join(consumer.folder, 'node_modules/quick-listener');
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
    '@nats-io/jetstream@3',
    '@nats-io/nats-core@3',
    '@nats-io/transport-node@3',
    '@opentelemetry/api',
    'arktype',
    'valibot',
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
    expect(consumer.node(consumer.write('example.js', example.code))).toBe(example.printed);
  });

  it('installs with no warning, and without the frameworks', () => {
    expect(installation).toMatchObject({
      status: 0,
      stderr: '',
      stdout: expect.stringContaining('added 5 packages'),
    });
  });

  it('takes at most 8 MB of a disk with 4 KiB blocks, with its docs', () => {
    const paths = readdirSync(installed, { recursive: true });
    const blocks = paths
      .map((path) => statSync(join(installed, path)))
      .map((each) => (each.isDirectory() ? 1 : Math.ceil(each.size / 4096)));
    expect(paths).toEqual(expect.arrayContaining([join('docs/api.md'), join('docs/images/viewer.png')]));
    expect(4096 * blocks.reduce((sum, count) => sum + count)).toBeLessThanOrEqual(8_000_000);
  });

  it('loads only a few files when the main entry is required', () => {
    const program = `require('quick-listener'); console.log(JSON.stringify(Object.keys(require.cache)));`;
    const loaded = JSON.parse(consumer.node(consumer.write('loaded.cjs', program)));
    const own = loaded.filter((path) => path.includes(join('node_modules/quick-listener')));
    const names = own.map((path) => basename(path));
    expect(names.filter((name) => name !== 'rolldown-runtime.js').sort()).toEqual(MAIN_FILES);
  });

  it('keeps the name of each function and class that it exports', () => {
    const program = `
      import { createRequire } from 'node:module';
      for (const entry of ${JSON.stringify(ENTRIES)}) {
        for (const module of [await import(entry), createRequire(import.meta.url)(entry)]) {
          for (const [name, value] of Object.entries(module)) {
            if (typeof value === 'function' && value.name !== name) console.log(name + ' is ' + value.name);
          }
        }
      }`;
    expect(consumer.node(consumer.write('names.js', program))).toBe(
      'QuickListener is defaultBus\nQuickListenerData is createData\n'.repeat(2),
    );
  });

  it.each(['mts', 'cts'])('takes an editor from a name in a .%s file to its source', (extension) => {
    const lines = [
      `import { createBus } from 'quick-listener'; import { throttle } from 'quick-listener/recipes';`,
      'createBus;',
      'throttle;',
      `createBus()('key').`,
      'dispose();',
    ];
    const file = consumer.write(`editor-${extension}/app.${extension}`, lines.join('\n'));
    consumer.write(
      `editor-${extension}/tsconfig.json`,
      '{ "compilerOptions": { "module": "nodenext", "types": [] } }',
    );
    const requests = [
      { command: 'open', arguments: { file } },
      ...[2, 3, 5].map((line) => ({ command: 'definition', arguments: { file, line, offset: 1 } })),
    ];
    const { stdout } = spawnSync(
      process.execPath,
      ['node_modules/typescript/lib/tsserver.js', '--disableAutomaticTypingAcquisition'],
      {
        cwd: consumer.folder,
        encoding: 'utf8',
        input: requests.map((each) => `${JSON.stringify(each)}\n`).join(''),
      },
    );
    const found = stdout
      .match(/^\{.*"command":"definition".*/gm)
      .map((response) => JSON.parse(response).body[0])
      .map(({ file: path, start, end }) => [
        /quick-listener\/(src\/\w+)\//.exec(path.replace(/.*node_modules/, ''))?.[1],
        readFileSync(path, 'utf8')
          .split('\n')
          [start.line - 1].slice(start.offset - 1, end.offset - 1),
      ]);
    expect(found).toEqual([
      ['src/bus', 'createBus'],
      ['src/recipes', 'throttle'],
      ['src/bus', 'dispose'],
    ]);
  });

  it.each([
    ['', 'QuickListenerTimeoutError', 'createBus', 'xstate.init'],
    ['', 'createBus', 'QuickListener', 'quick-listener.default-bus'],
    ['/machines', 'keyChart', 'linkChart', 'connecting'],
    ['/machines', 'keyChart', 'keyMachine', 'xstate.init'],
    ['/recipes', 'throttle', 'circuitBreaker', 'probeTimeout'],
    ['/bridge', 'portTransport', 'natsTransport', '_peer'],
  ])(
    "lets a bundler take from 'quick-listener%s' %s without %s",
    async (entry, wanted, other, textOfOther) => {
      const codeOf = async (name) =>
        (await bundle(`export { ${name} } from 'quick-listener${entry}'`, consumer.folder)).code;
      expect(await codeOf(other)).toContain(textOfOther);
      expect(await codeOf(wanted)).not.toContain(textOfOther);
    },
  );

  describe("gives the viewer the app's own line as a call site", () => {
    const APP = `
      const bus = createBus();
      const { stop } = record(bus);
      bus('order').listen(() => {});
      bus('order').broadcast('the order');
      bus.settled().then(() => {
        const { groups, entries } = stop().history;
        console.log(JSON.stringify([groups[0].site, entries.find(({ type }) => type === 'data').site]));
      });`;
    const HEADS = {
      mjs: `import { createBus } from 'quick-listener'; import { record } from 'quick-listener/inspect';`,
      cjs: `const { createBus } = require('quick-listener'), { record } = require('quick-listener/inspect');`,
    };

    /** Runs a program, and gives the text of the line at each call site that it prints. */
    const linesNamedBy = (...parameters) =>
      JSON.parse(consumer.node(...parameters)).map((site) => {
        const [, path, line] = /(.*):(\d+):\d+$/.exec(site);
        return readFileSync(resolve(consumer.folder, path), 'utf8').split('\n')[line - 1];
      });
    const CALLS = [expect.stringMatching(/order.\)\.listen\(/), expect.stringContaining('the order')];

    // Node follows a link, as in a workspace, so the package's frames then have no node_modules in their paths.
    beforeAll(() => {
      cpSync(installed, join(consumer.folder, 'workspace/library'), { recursive: true });
      mkdirSync(join(consumer.folder, 'workspace/node_modules'));
      symlinkSync(
        join(consumer.folder, 'workspace/library'),
        join(consumer.folder, 'workspace/node_modules/quick-listener'),
        'junction',
      );
    });

    it.each(['sites.mjs', 'sites.cjs', 'workspace/sites.mjs', 'workspace/sites.cjs'])('in %s', (name) => {
      const program = consumer.write(name, HEADS[name.slice(-3)] + APP);
      expect(linesNamedBy(program)).toEqual(CALLS);
      expect(linesNamedBy('--enable-source-maps', program)).toEqual(CALLS);
    });

    it("in an app's bundle, even one in a folder named as the package's are", () => {
      const outfile = join(consumer.folder, 'dist/esm/chunks/app.cjs');
      const entryPoints = [consumer.write('bundled-sites.mjs', HEADS.mjs + APP)];
      buildSync({ entryPoints, bundle: true, platform: 'node', outfile });
      expect(linesNamedBy(outfile)).toEqual(CALLS);
    });
  });

  it('has maps that lead to the source that it ships', () => {
    const dist = join(installed, 'dist');
    const mapIn = (name) => {
      const text = readFileSync(join(dist, name), 'utf8');
      return name.endsWith('.map') ? text : atob(/sourceMappingURL=.*base64,(.*)/.exec(text)[1]);
    };
    const sources = readdirSync(dist, { recursive: true })
      .filter((name) => /\.map$|^cjs.*\.d\.ts$/.test(name))
      .flatMap((name) => JSON.parse(mapIn(name)).sources.map((source) => join(dist, dirname(name), source)));
    expect(sources).toContain(join(installed, 'src/bus/api/handle.ts'));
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

  it("serves the viewer's page under import and require", () => {
    const program = `
      (async () => {
        for (const { openViewer } of [require('quick-listener/viewer'), await import('quick-listener/viewer')]) {
          const { url, close } = await openViewer(require('quick-listener').createBus());
          const page = await fetch(url);
          console.log(page.status, (await page.text()).includes('</script></body>'));
          await close();
        }
      })();`;
    const file = consumer.write('page.cjs', program);
    expect(consumer.node('--no-experimental-require-module', file)).toBe('200 true\n200 true\n');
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
      // The NATS client's own declarations, which the durable entry imports, need TypeScript 5.7.
      const resolved = ENTRIES.filter((entry) => major !== '5' || entry !== 'quick-listener/durable');
      const program = `
        ${resolved.map((entry, index) => `export * as entry${index} from '${entry}';`).join('\n')}
        import { createBus } from 'quick-listener';
        export const bus = createBus<{ price: number }>();
        export const stream = bus('price').stream();
        bus('price').listen((price) => price.toFixed());
        // @ts-expect-error
        bus('price').broadcast('1');`;
      // With no global types, since a browser project has none of Node's.
      const options = `--declaration --emitDeclarationOnly --outDir declared --strict --skipDefaultLibCheck --typeRoots none --target es2022 --module ${module} --moduleResolution ${resolution}`;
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
      main
        .filter((input) => !input.includes('node_modules/xstate/'))
        .map((path) => basename(path))
        .sort(),
    ).toEqual(MAIN_FILES);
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
      expect(other.node(other.write('example.js', example.code))).toBe(example.printed);
    } finally {
      other.remove();
    }
  }, 300_000);
});
