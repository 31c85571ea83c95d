// `prepack` builds for a tarball, and `postprepare` for `npm ci` and for a git URL. A `prepare` script would do both,
// but npm warns of it to everyone who installs the tarball.
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { bundleCode } from './bundle-code.js';
import { writeDeclarations } from './declarations.js';

const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));

const pathsIn = (target) => (typeof target === 'string' ? [target] : Object.values(target).flatMap(pathsIn));

/** `dist/esm/src/react/index.js` is built from `src/react/index.ts`, and its name here is `src/react/index`. */
const entriesIn = (target) => pathsIn(target).flatMap((path) => /dist\/esm\/(.*)\.js$/.exec(path)?.[1] ?? []);

const libraries = entriesIn(exports);

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  writeDeclarations(libraries),
  bundleCode({ esm: [...libraries, ...entriesIn(bin)], cjs: libraries }),
]);
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs", "sideEffects": ["./src/node/index.js"] }\n');
for (const command of pathsIn(bin)) chmodSync(command, 0o755);
