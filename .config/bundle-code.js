import { isAbsolute } from 'node:path';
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
  // src/inspect/recorder/call-site.ts tells the package's stack frames from an app's by this name.
  'quick-listener-recorder': /^src\/inspect\/recorder\/call-site\./,
  devalue: /^node_modules\/devalue\//,
};

const fromRoot = (id) => id.slice(process.cwd().length + 1).replaceAll('\\', '/');
const NO_MAP = { mappings: '' };

/** Gives src/viewer/page-bundle.d.ts its code. */
function viewerPage(code) {
  const id = '\0page-bundle';
  return {
    name: 'viewer-page',
    resolveId: { filter: { id: /\/page-bundle\.js$/ }, handler: () => id },
    load: { filter: { id: new RegExp(id) }, handler: () => ({ code, map: NO_MAP }) },
  };
}

/** A map may lead only to source that the package ships. */
const unmappedLibraries = {
  name: 'unmapped-libraries',
  transform: { filter: { id: /node_modules.devalue/ }, handler: (code) => ({ code, map: NO_MAP }) },
};

function bundleAs(format, entries, page) {
  // devalue is ESM only, which `require` cannot load before Node 20.19.
  const isInlined = (name) => format === 'cjs' && name === 'devalue';
  return build({
    input: Object.fromEntries(entries.map((entry) => [entry, `${entry}.ts`])),
    external: (name) => !name.startsWith('.') && !isAbsolute(name) && !isInlined(name),
    platform: 'neutral',
    transform: { target: 'es2022' },
    plugins: [viewerPage(page), unmappedLibraries],
    output: {
      format,
      dir: `dist/${format}`,
      chunkFileNames: 'chunks/[name].js',
      codeSplitting: {
        groups: Object.entries(CHUNKS).map(([name, paths]) => ({
          name,
          test: (id) => paths.test(fromRoot(id)),
        })),
      },
      banner: ({ name }) => (isInlined(name) ? licenceNotice(name) : ''),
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
  const page = bundlePage();
  await Promise.all(
    Object.entries(entriesByFormat).map(([format, entries]) => bundleAs(format, entries, page)),
  );
}
