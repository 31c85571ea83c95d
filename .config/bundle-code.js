import { isAbsolute, join } from 'node:path';
import { build } from 'rolldown';
import { bundlePage, licenceNotice } from './bundle-page.js';

/**
 * Each file costs Node time to load, so the main entry is these first three chunks and no more. They are not one
 * chunk, because an app's bundler can then leave out the whole bus when it needs only a chart, a hook or an error.
 * A chunk also takes what its modules import, unless an earlier one has it. Rolldown splits the rest by itself.
 */
const CHUNKS = {
  machines: /^machines\/(key|wait|response|registry)\./,
  api: /^src\/bus\/(api|support)\//,
  bus: /^src\/(bus\/|index\.)/,
  emitter: /^src\/emitter\//,
  // src/inspect/recorder/call-site.ts tells the package's stack frames from an app's by this name.
  'quick-listener-recorder': /^src\/inspect\/recorder\/call-site\./,
};

/** As a dependency, trace-mapping would give a page that has no bundler a UMD file, which it cannot import. */
const SOURCE_MAP_READER = ['trace-mapping', 'resolve-uri', 'sourcemap-codec'].map(
  (name) => `@jridgewell/${name}`,
);

/** The libraries that go inside the bundles. devalue is ESM only, which `require` cannot load before Node 20.19. */
const INLINED = { esm: SOURCE_MAP_READER, cjs: [...SOURCE_MAP_READER, 'devalue'] };

const fromRoot = (id) => id.slice(process.cwd().length + 1).replaceAll('\\', '/');
const NO_MAP = { mappings: '' };

/** The page is large, so both formats share one copy. This is its path from the `chunks/` of either. */
const PAGE = '../../cjs/viewer-page.js';

/** Gives src/viewer/page-bundle.d.ts its code. */
const viewerPage = {
  name: 'viewer-page',
  resolveId: { filter: { id: /\/page-bundle\.js$/ }, handler: () => '\0page-bundle' },
  load: {
    filter: { id: /page-bundle$/ },
    handler: () => ({ code: `export { html, policy } from 'viewer-page';`, map: NO_MAP }),
  },
};

/** A map may lead only to source that the package ships. */
const unmappedLibraries = {
  name: 'unmapped-libraries',
  transform: { filter: { id: /node_modules/ }, handler: (code) => ({ code, map: NO_MAP }) },
};

/**
 * Rolldown writes a class as `var Name = class`. V8 takes a `let` that is never assigned again for a constant, which makes
 * each `new` quicker. The two words are of one length, so the source map stays right.
 */
const constantClasses = {
  name: 'constant-classes',
  renderChunk: (code) => ({ code: code.replaceAll(/^var(?= [\w$]+ = class\b)/gm, 'let'), map: null }),
};

function bundleAs(format, entries) {
  const librariesIn = ({ moduleIds }) =>
    INLINED[format].filter((name) =>
      moduleIds.some((id) => fromRoot(id).startsWith(`node_modules/${name}/`)),
    );
  return build({
    input: Object.fromEntries(entries.map((entry) => [entry, `${entry}.ts`])),
    external: (name) => !name.startsWith('.') && !isAbsolute(name) && !INLINED[format].includes(name),
    platform: 'neutral',
    // This picks each inlined library's ES module.
    resolve: { conditionNames: ['import', 'default'] },
    transform: { target: 'es2022' },
    plugins: [viewerPage, unmappedLibraries, constantClasses],
    output: {
      format,
      dir: `dist/${format}`,
      chunkFileNames: 'chunks/[name].js',
      paths: { 'viewer-page': PAGE },
      codeSplitting: {
        groups: Object.entries(CHUNKS).map(([name, paths]) => ({
          name,
          test: (id) => paths.test(fromRoot(id)),
        })),
      },
      banner: (chunk) => librariesIn(chunk).map(licenceNotice).join(''),
      comments: { jsdoc: false },
      minifyInternalExports: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
      strict: format === 'cjs',
      esModule: true,
      generatedCode: { symbols: false },
      dynamicImportInCjs: false,
    },
  });
}

/** Bundles each format's entries into `dist/<format>/`, with what they share in `chunks/`. */
export async function bundleCode(entriesByFormat) {
  await Promise.all(Object.entries(entriesByFormat).map(([format, entries]) => bundleAs(format, entries)));
  bundlePage(join('dist/cjs/chunks', PAGE));
}
