import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { createContext, runInContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';

const { exports: entries, dependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
const ENTRIES = Object.keys(entries)
  .filter((entry) => !entry.endsWith('.json'))
  .map((entry) => `quick-listener${entry.slice(1)}`);

/** Loads a module in a realm that has only the language's own globals, and gives the platform's that our code read. */
function globalsReadBy(contents) {
  const [{ text }] = buildSync({
    stdin: { contents, resolveDir: process.cwd() },
    bundle: true,
    write: false,
    format: 'cjs',
    platform: 'node',
    treeShaking: false,
    ignoreAnnotations: true,
    external: Object.keys({ ...dependencies, ...peerDependencies }),
  }).outputFiles;
  const read = new Set();
  const realm = createContext();
  const ofTheLanguage = runInContext('Object.getOwnPropertyNames(globalThis)', realm);
  for (const name of [...Object.getOwnPropertyNames(globalThis), 'window', 'document', 'self', 'navigator']) {
    if (ofTheLanguage.includes(name)) continue;
    Object.defineProperty(realm, name, { configurable: true, get: () => (read.add(name), globalThis[name]) });
  }
  runInContext(`(require, module) => {${text}\n}`, realm)(createRequire(import.meta.url), {});
  return [...read];
}

describe('importing', () => {
  it.each(ENTRIES)('%s reads no global of the platform', (entry) => {
    expect(globalsReadBy(`export * from '${entry}'`)).toEqual([]);
  });

  it('would be caught reading one', () => {
    expect(globalsReadBy('export const encoder = new TextEncoder()')).toEqual(['TextEncoder']);
  });
});
