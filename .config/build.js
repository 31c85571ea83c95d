// `prepack` builds for a tarball, and `postprepare` for `npm ci` and for a git URL. A `prepare` script would do both,
// but npm warns of it to everyone who installs the tarball.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { bundlePage, licenceNotice } from './bundle-page.js';

rmSync('dist', { recursive: true, force: true });
for (const format of ['esm', 'cjs']) {
  const project = `.config/tsconfig.${format}.json`;
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], { stdio: 'inherit' });
}
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": ["./src/node/index.js"] }\n');
bundlePage();
chmodSync('dist/esm/src/cli/main.js', 0o755);

// devalue is ESM only, which `require` cannot load before Node 20.19.
buildSync({
  entryPoints: ['src/bridge/wire/devalue.ts'],
  outfile: 'dist/cjs/src/bridge/wire/devalue.js',
  bundle: true,
  format: 'cjs',
  target: 'es2022',
  banner: { js: licenceNotice('devalue') },
});
rmSync('dist/cjs/src/bridge/wire/devalue.js.map');
