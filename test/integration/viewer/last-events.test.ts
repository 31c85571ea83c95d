import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { openApp } from '../browser-app.js';
import { lineOf, node, programPath, useViewer } from './viewing.js';

const { shared, serve } = useViewer();
const APP = "export * from 'quick-listener'; export * from 'quick-listener/inspect';";

describe('the last events', () => {
  test('of a script that throws are shown, with its exception', async () => {
    const { url, page, texts } = await serve();
    expect(await node(programPath('crash'), url)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('out of tea'),
    });
    await texts('.log .payload').toEqual(['Error: out of tea', '"last words"', '"delivered"']);
    await texts('.log .outcome').toContain('uncaught exception');
    await texts('.keys .rows code').toEqual(['step']);
    await page.locator('.log .row', { hasText: 'out of tea' }).click();
    await texts('.sender').toEqual([expect.stringMatching(`^Thrown at .*${lineOf('crash', 'throw')}:`)]);
    await texts('.details pre').toEqual([expect.stringMatching(/^Error: out of tea\n +at /)]);
  });

  test('of a script that exits are shown', async () => {
    const { url, texts } = await serve();
    expect(await node(programPath('crash'), url, 'exit')).toMatchObject({ code: 3, stderr: '' });
    await texts('.log .payload').toEqual(['"last words"', '"delivered"']);
    await texts('.log .outcome').toEqual(['queued', 'reached 1']);
  });

  test('do not hold up the end of a script whose viewer has gone', async () => {
    const { url, child } = await serve();
    child.kill();
    await once(child, 'exit');
    expect(await node(programPath('crash'), url, 'exit')).toMatchObject({
      code: 3,
      stderr: expect.stringContaining('No viewer answers'),
    });
  });

  test('reach the open page of a viewer that ends with its program', async () => {
    const program = `import { QuickListener as bus } from 'quick-listener';
      import { openViewer } from 'quick-listener/viewer';
      console.log((await openViewer(bus)).url);
      process.stdin.on('data', () => (bus('a').broadcast('last words'), process.exit()));`;
    const { child, texts } = await serve(['--input-type=module', '-e', program]);
    await texts('[role=status]').toEqual(['Live']);
    child.stdin.write('now');
    await texts('.log .payload').toEqual(['"last words"']);
  });

  test.each([0, 499])('of a page that reloads are shown, after %i others', async (others) => {
    const { url, page, texts } = await serve();
    const app = await openApp(shared.browser, APP);
    await app.evaluate((url) => void window.app.inspect(window.app.QuickListener, url), url);
    await texts('[role=status]').toEqual(['Live']);
    await app.evaluate((others) => {
      const handle = window.app.QuickListener('a').listen(() => {});
      // A timer must not get to send them first.
      addEventListener('beforeunload', () => {
        for (let count = 0; count < others; count++) handle.broadcast('x'.repeat(250));
        handle.broadcast('last words');
      });
      if (others === 0) addEventListener('pagehide', () => handle.broadcast('very last words'));
    }, others);
    await app.reload();
    await texts('[role=status]').toEqual(['Detached']);
    await page.getByLabel('Filter events').fill('last words');
    await texts('.log .payload').toEqual([...(others === 0 ? ['"very last words"'] : []), '"last words"']);
  });
});

describe('hot reload', () => {
  async function start() {
    const viewer = await serve();
    const app = await openApp(
      shared.browser,
      `${APP}
      import { inspect } from 'quick-listener/inspect';
      export function runModule(bus, url, text) {
        inspect(bus, url);
        bus('a').listen(() => {}).broadcast(text);
      }`,
    );
    return { ...viewer, app };
  }

  test('that attaches one bus twice shows it once, with all its events', async () => {
    const { url, app, texts } = await start();
    for (const text of ['first', 'second'])
      await app.evaluate(
        ([url, text]) => window.app.runModule(window.app.QuickListener, url, text),
        [url, text],
      );
    await texts('.log .payload').toEqual(['"second"', '"first"']);
    await texts('[aria-label=Bus] option').toEqual([]);
  });

  test('that detaches and attaches again at once, as an effect in strict mode does, shows one bus', async () => {
    const { url, app, texts } = await start();
    await app.evaluate((url) => {
      const { QuickListener, inspect, runModule } = window.app;
      inspect(QuickListener, url)();
      runModule(QuickListener, url, 'once');
    }, url);
    await texts('.log .payload').toEqual(['"once"']);
    await texts('[aria-label=Bus] option').toEqual([]);
  });

  test('that makes a new bus each time shows the newest, and an old one only if it broadcasts again', async () => {
    const { url, app, texts } = await start();
    // More than a viewer has room for.
    for (let count = 1; count <= 18; count++) {
      await app.evaluate(
        ([url, count]) => {
          window.older = window.bus;
          window.app.runModule((window.bus = window.app.createBus()), url, count);
        },
        [url, count],
      );
      await texts('.log .payload').toEqual([String(count)]);
    }
    await texts('[aria-label=Bus] option').toEqual([]);
    await app.evaluate(() => void window.older('a').broadcast('still here'));
    await texts('[aria-label=Bus] option').toEqual(['bus', 'bus']);
  });
});
