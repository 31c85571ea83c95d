import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { posix } from 'node:path';

/** The `outDir` of tsconfig.declarations.json. It is as deep as `dist/cjs`, so a map's paths hold in both. */
const EMITTED = 'dist/declarations';
const RELATIVE_IMPORT = /(?:from |import[ (])['"](\.[^'"]*)\.js['"]/g;

async function emit() {
  const compiler = ['node_modules/typescript/bin/tsc', '-p', '.config/tsconfig.declarations.json'];
  const [status] = await once(spawn(process.execPath, compiler, { stdio: 'inherit' }), 'exit');
  if (status !== 0) throw new Error('tsc could not write the declarations.');
}

/** The entries, and each module that their declarations lead to. */
function reachableFrom(entries) {
  const modules = new Set(entries);
  for (const module of modules) {
    for (const [, path] of readFileSync(`${EMITTED}/${module}.d.ts`, 'utf8').matchAll(RELATIVE_IMPORT)) {
      const imported = posix.join(posix.dirname(module), path);
      // An example in a comment can import a file of the user's.
      if (existsSync(`${EMITTED}/${imported}.d.ts`)) modules.add(imported);
    }
  }
  return modules;
}

/** Most declarations and their maps are far smaller than a disk's block, so one file for both halves the room taken. */
function withMapInside(file) {
  // TypeScript 5.4 ignores such a map unless its URL has the charset.
  const map = readFileSync(`${file}.map`).toString('base64');
  return readFileSync(file, 'utf8').replace(
    /(?<=^\/\/# sourceMappingURL=).*/m,
    `data:application/json;charset=utf-8;base64,${map}`,
  );
}

function write(file, text) {
  mkdirSync(posix.dirname(file), { recursive: true });
  writeFileSync(file, text);
}

/**
 * Writes the public declarations once, as CommonJS, which an ES module can import too. They stay one file for each
 * module, with a map that takes an editor to the source.
 */
export async function writeDeclarations(entries) {
  await emit();
  for (const module of reachableFrom(entries))
    write(`dist/cjs/${module}.d.ts`, withMapInside(`${EMITTED}/${module}.d.ts`));
  for (const entry of entries) {
    const shared = posix.relative(posix.dirname(`dist/esm/${entry}`), `dist/cjs/${entry}.js`);
    write(`dist/esm/${entry}.d.ts`, `export * from '${shared}';\n`);
  }
  rmSync(EMITTED, { recursive: true });
}
