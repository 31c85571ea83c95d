import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

/** dagre's published file has graphlib inside it. */
const LIBRARIES = ['preact', '@dagrejs/dagre', '@dagrejs/graphlib'];

export const licenceNotice = (name) =>
  `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/\n`;

const bundle = (file) =>
  buildSync({
    entryPoints: [`src/viewer/page/${file}`],
    bundle: true,
    minify: true,
    write: false,
    target: 'es2022',
    legalComments: 'none',
  }).outputFiles[0].text;

const hash = (text) => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** Writes the viewer's page as a module, which both builds and a user's bundler find without a path. */
export function bundlePage(file) {
  // A browser hashes the script after it has turned each line ending into a line feed.
  const script = LIBRARIES.map(licenceNotice).join('').replaceAll('\r', '') + bundle('main.tsx');
  const style = bundle('styles/page.css');
  const html = readFileSync('src/viewer/page/index.html', 'utf8')
    .replace('</head>', () => `<style>${style}</style></head>`)
    .replace('</body>', () => `<script>${script}</script></body>`);
  const policy = [
    "default-src 'none'",
    `script-src ${hash(script)}`,
    `style-src ${hash(style)}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
  writeFileSync(
    file,
    `exports.html = ${JSON.stringify(html)};\nexports.policy = ${JSON.stringify(policy)};\n`,
  );
}
