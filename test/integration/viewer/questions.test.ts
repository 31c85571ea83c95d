import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { openApp } from '../browser-app.js';
import { lineOf, node, programPath, scratchFolder, useViewer } from './viewing.js';

const { shared, serve, watch } = useViewer();
const holding = (text) => expect.stringContaining(text);

describe('the viewer answers', () => {
  test('who sent this, and who listens', async () => {
    const { page, texts, row } = await watch('sent-twice');
    const at = (comment) => holding(`test/integration/viewer/programs/${lineOf('sent-twice', comment)}:`);
    await page.locator(row('on click')).click();
    await texts('.sender code').toEqual([at('click')]);
    await page.locator(row('on submit')).click();
    await texts('.sender code').toEqual([at('submit')]);
    await texts('.receptions .who').toEqual(['sendReceipt', 'stock keeper']);
    await texts('.receptions .site').toEqual([at('receipt'), at('stock')]);

    await page.locator('.keys .rows .row', { hasText: 'order' }).click();
    await page.getByRole('button', { name: 'On the selected key' }).click();
    await texts('.listeners .call code').toEqual(['sendReceipt', 'stock keeper']);
    await texts('.listeners .site').toEqual(['receipt', 'stock'].map((each) => lineOf('sent-twice', each)));
  });

  test('who sent this, through a source map', async () => {
    const { url, page, texts, row } = await serve();
    const outfile = join(scratchFolder(), 'bundle.mjs');
    const options = { bundle: true, minify: true, sourcemap: true, platform: 'node', format: 'esm' };
    buildSync({ ...options, entryPoints: [programPath('sent-twice')], outfile });
    expect(await node('--enable-source-maps', outfile, url)).toMatchObject({ code: 0, stderr: '' });
    await page.locator(row('on submit')).click();
    await texts('.sender code').toEqual([holding(`programs/${lineOf('sent-twice', 'submit')}:`)]);
  });

  test('who sent this and why, in a browser app that has the bus in its bundle', async () => {
    const { url, page, texts, row } = await serve();
    const app = await openApp(
      shared.browser,
      `import { QuickListener as bus } from 'quick-listener';
      import { inspect } from 'quick-listener/inspect';
      export async function run(url) {
        inspect(bus, url);
        bus('click').listen(async function onClick() {
          bus('saved').broadcast('effect');
        });
        bus('click').broadcast('cause');
        await Promise.resolve();
        bus('saved').broadcast('unrelated');
      }`,
    );
    await app.evaluate((url) => window.app.run(url), url);
    const lines = (await app.evaluate(async () => (await fetch('/app.js')).text())).split('\n');
    const at = (code) => holding(`/app.js:${lines.findIndex((line) => line.includes(code)) + 1}:`);
    await page.locator(row('cause')).click();
    await texts('.sender code').toEqual([at('broadcast("cause")')]);
    await texts('.receptions .site').toEqual([at('function onClick')]);
    await texts('.tree li').toEqual(['#1 click', '#2 saved sent by onClick']);
    await page.locator(row('unrelated')).click();
    await texts('.tree li').toEqual([]);
  });

  test('why a listener did not fire', async () => {
    const { page, texts, row } = await watch('not-fired');
    await page.locator(row('19.90')).last().click();
    await texts('.receptions :is(.who, .badge)').toEqual(
      [
        ['healthy', 'ran'],
        ['broken', 'failed'],
        ['choosy', 'filtered'],
        ['typed', 'mismatched, ran'],
        ['napping', 'paused'],
        ['busy', 'waiting to run'],
        ['hasty', 'disposed first'],
        ['tardy', 'added too late'],
      ].flat(),
    );
    await texts(`${row('kept back')} .outcome`).toEqual(['1 paused']);
    await texts(`${row('too early')} .outcome`).toEqual(['reached nobody: its listener was added too late']);
    await page.locator(row('too early')).click();
    await texts('.receptions .site').toEqual([holding(lineOf('not-fired', 'start'))]);
  });

  test('which broadcast caused this one, across an await', async () => {
    const { page, texts, row } = await watch('causes');
    const tree = (...keys) => keys.map((key) => expect.stringMatching(`^#\\d+ ${key}$`));
    await page.locator(row('first paid mail')).click();
    await texts('.tree li').toEqual(tree('order', 'paid sent by charge', 'mail sent by ship'));
    await page.locator('.tree button').first().click();
    await texts('.details pre').toEqual(['"first"']);
    await texts('.tree li').toEqual(
      tree('order', 'paid sent by charge', 'mail sent by ship', 'parcel sent by ship'),
    );
    await texts('.tree [aria-level="3"] code').toEqual(['mail', 'parcel']);
    await page.locator(row('newsletter')).click();
    await texts('.tree li').toEqual([]);
  });

  test('what an await is waiting for', async () => {
    const { texts } = await watch('stuck');
    const wait = (method) => `.waits .row:not(.ended):has-text("${method}()") :is(.purpose, .site)`;
    await texts(wait('broadcastAndWait')).toEqual([
      'waits for its listeners to finish: writeDisk has not finished',
      lineOf('stuck', 'save'),
    ]);
    await texts(wait('request')).toEqual([
      'waits for a response to #2: lookUp finished without calling respond',
      lineOf('stuck', 'quote'),
    ]);
    await texts(wait('settled')).toContain('waits for the bus to fall quiet: writeDisk still running');
    await texts('.waits .ended .purpose').toEqual([holding('#3: lookUp finished without calling respond')]);
  });

  test('which listener is slow, and which leaks', async () => {
    const { page, texts } = await watch('slow-and-leaking');
    await texts('.listeners .row:has(.badge) :is(.call, .site)').toEqual([
      'repaint × 8growing on theme',
      lineOf('slow-and-leaking', 'leak'),
    ]);
    const render = page.locator('.listeners .row', { hasText: 'render' });
    expect(await render.locator('.slow').innerText()).toMatch(/^(\d{3} ms|[\d.]+ s) max/);
    expect(await render.innerText()).toContain('8 calls');
    await texts('.listeners .call').toEqual(
      expect.arrayContaining(['greet × 50 on several keys', 'tidy × 0 on theme']),
    );
  });

  test('what the chart did to it', async () => {
    const { page, texts, row } = await watch('charts');
    await texts(`${row('early')} .outcome`).toEqual(['held by the chart in holding']);
    await texts(`${row('te')} .outcome`).toEqual(['replaced by the chart in waiting']);
    await texts(`${row('bottom')} .outcome`).toEqual(['reached nobody: refused by the chart in cooling']);
    await texts(`${row('card')} .outcome`).toEqual([
      'reached 1 · sent again by the chart in pending.delay1',
      'reached 1',
    ]);
    await texts('.keys .row:has-text("boot") [title=backlog]').toEqual(['1']);
    await page.locator(row('tea')).click();
    await texts('.passages span').toEqual([
      'held by the chart in waiting',
      'delivered by the chart in releasing',
    ]);
  });

  test('whether it crossed the bridge', async () => {
    const { page, texts, row } = await watch('bridged');
    const over = (action) => expect.stringMatching(`^${action} over .*port.*quote`);
    await texts(`${row('asked here')} .outcome`).toEqual([over('sent and answered')]);
    await texts('.log .row:has(.payload:text-is("42")) .outcome').toEqual([over('came')]);
    await page.locator(row('asked here')).click();
    await texts('.passages span').toEqual([over('sent'), over('answered')]);
    await page.locator(row('asked there')).click();
    await texts('.passages span').toEqual([over('received'), over('answered')]);
    await texts('.receptions .who').toEqual(['read']);
  });
});
