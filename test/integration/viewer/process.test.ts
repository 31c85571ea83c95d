import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { useViewer } from './viewing.js';

const { serve } = useViewer();

const run = (type, script) =>
  promisify(execFile)(process.execPath, [`--input-type=${type}`, '-e', script], { timeout: 60_000 });

/** A program that never detaches, and whose traffic goes on for as long as anything keeps it alive. */
const runAttached = (url) =>
  run(
    'module',
    `import { QuickListener } from 'quick-listener';
    import { inspect } from 'quick-listener/inspect';
    inspect(QuickListener, '${url}');
    QuickListener('brief').listen(() => {}).broadcast('last words');
    setInterval(() => QuickListener('brief').broadcast('noise'), 5).unref();`,
  );

describe('the viewer and other processes', () => {
  test('the command shows a short program, which ends by itself, and stops on an interrupt', async () => {
    const { child, url, page } = await serve();
    expect(await page.locator('.welcome pre').innerText()).toContain(url);
    expect((await runAttached(url)).stderr).toBe('');
    await page.getByLabel('Filter events').fill('last words');
    await page.getByText('"last words"').waitFor();
    await page.getByText('Detached').waitFor();
    child.kill('SIGINT');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test.each([
    ['hangs up', (request) => request.destroy()],
    ['never answers', () => {}],
  ])('a program ends by itself, with one warning, if the viewer %s', async (_, onRequest) => {
    const server = createServer(onRequest);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const { stderr } = await runAttached(`http://127.0.0.1:${server.address().port}/?token=any`);
    expect(stderr.match(/No viewer answers/g)).toHaveLength(1);
  });

  test('the CommonJS build serves the page with its licences, and ends once closed', async () => {
    const { stdout } = await run(
      'commonjs',
      `require('quick-listener/viewer').openViewer(require('quick-listener').QuickListener).then(async (viewer) => {
        console.log(await (await fetch(viewer.url)).text());
        await viewer.close();
      });`,
    );
    expect(stdout).toContain('<title>quick-listener</title>');
    expect(stdout.match(/Permission is hereby granted/g)).toHaveLength(3);
  });

  test('the demo runs under the viewer', async () => {
    const { page, texts } = await serve(['docs/examples/inspect.js']);
    await page.getByText('did you mean receipt?').waitFor();
    expect(await page.locator('.keys .rows code').allTextContents()).toContain('receipt');
    await texts('.keys .server code').toEqual(
      expect.arrayContaining(['retry', 'bulkhead', 'circuitBreaker']),
    );
  });
});
