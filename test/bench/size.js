import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { minify } from 'terser';

/** Bundles a module for a browser, where a Node built-in is an error. */
export async function bundle(contents, resolveDir = process.cwd(), external = []) {
  const { outputFiles, metafile } = await build({
    stdin: { contents, resolveDir },
    bundle: true,
    external,
    format: 'esm',
    platform: 'browser',
    target: 'es2022',
    minify: true,
    metafile: true,
    write: false,
  });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}

/** An app has React already, so it is not counted. */
export async function gzippedBytes(contents) {
  const { code } = await minify((await bundle(contents, undefined, ['react'])).code, {
    module: true,
    ecma: 2022,
    compress: { passes: 3 },
  });
  return gzipSync(code, { level: 9 }).length;
}
