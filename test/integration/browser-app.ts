import { once } from 'node:events';
import { createServer } from 'node:http';
import { buildSync } from 'esbuild';
import { onTestFinished } from 'vitest';

/** Bundles a module against the built package for a browser, as an app's bundler would. */
export function bundleApp(contents) {
  const stdin = { contents, resolveDir: process.cwd() };
  return buildSync({ stdin, bundle: true, write: false, format: 'esm', platform: 'browser' }).outputFiles[0]
    .text;
}

/** Opens a page on an origin of its own, which has the module's exports as `app`. */
export async function openApp(browser, contents) {
  const script = bundleApp(contents);
  const server = createServer(({ url }, response) => {
    const isScript = url === '/app.js';
    response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html');
    response.end(
      isScript ? script : `<script type="module">import * as app from '/app.js'; window.app = app;</script>`,
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const page = await browser.newPage();
  onTestFinished(async () => {
    await page.close();
    server.close().closeAllConnections();
  });
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  return page;
}
