import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { compile } from '../types/compile.js';

/** Compiles a release's pin against a copy of the built package, with each edit made to its declarations. */
function compileAfter(pin, edits) {
  const copy = mkdtempSync(join(tmpdir(), 'quick-listener-'));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  const filter = (path) => !/\.(js|map)$/.test(path);
  for (const path of ['package.json', 'dist', 'test/package', 'test/types']) {
    cpSync(path, join(copy, path), { recursive: true, filter });
  }
  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'), 'junction');
  for (const [file, before, after] of edits) {
    const path = join(copy, 'dist/cjs/src', `${file}.d.ts`);
    const text = readFileSync(path, 'utf8');
    expect(text).toContain(before);
    writeFileSync(path, text.replaceAll(before, after));
  }
  return compile(join(copy, pin)).stdout;
}

describe.each([
  { version: '0.1.0', entryCount: 7 },
  { version: '0.2.0', entryCount: 10 },
])('release $version', ({ version, entryCount }) => {
  const pin = `test/package/release-${version}`;

  it.each(['tsconfig.json', 'tsconfig.augmented.json'])(
    'has its declarations kept and its programs compiling, under %s',
    (project) => expect(compile(join(pin, project))).toEqual({ stdout: '', status: 0 }),
  );

  it('has each of its values exported at run time', async () => {
    const declarations = readFileSync(join(pin, 'declarations.d.ts'), 'utf8');
    const entries = [...declarations.matchAll(/export namespace (\w+)Entry \{\s*export \{([^}]*)/g)];
    const isValue = (name) => new RegExp(`declare (const|function|class) ${name}\\b`).test(declarations);
    expect(entries).toHaveLength(entryCount);
    for (const [, entry, list] of entries) {
      const values = [...list.matchAll(/(\w+)(?: as (\w+))?/g)]
        .filter(([, declared]) => isValue(declared))
        .map(([, declared, exported]) => exported ?? declared);
      const module = await import(entry === 'main' ? 'quick-listener' : `quick-listener/${entry}`);
      expect(Object.keys(module)).toEqual(expect.arrayContaining(values));
    }
  });

  it('names what a build has lost, and not what it has gained', () => {
    const printed = compileAfter(pin, [
      ['index', 'getAllQuickListenerKeys', 'getAllQuickListenerKeys as gained'],
      ['index', 'Clock', 'Clock as Gained'],
      ['bus/api/bus', ' queued:', ' gained:'],
      ['bus/api/bus', "'draining'", "'gained'"],
      ['bus/api/handle-options', 'cancelOnError?', 'gained?'],
      ['bus/api/handle', 'backpressure?', 'gained?'],
    ]);
    for (const lost of [
      '".getAllQuickListenerKeys"',
      "no exported member 'Clock'",
      '.queued"',
      '" = draining"',
      '".cancelOnError"',
      '".addStream(…).1.backpressure"',
    ]) {
      expect(printed).toContain(lost);
    }
    expect(printed).not.toMatch(/\.gained|= gained/);
  });
});
