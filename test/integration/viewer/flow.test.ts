import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createBus } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { inspect, record } from 'quick-listener/inspect';
import { openViewer } from 'quick-listener/viewer';
import { range, throwing, track } from '../../harness.js';
import { COMMAND, scratchFolder, useViewer } from './viewing.js';

const ignore = () => {};
const { shared, look, serve } = useViewer();

const quietBus = () => createBus({ onUnhandledError: ignore });
const nodeOf = (page, name) => page.getByRole('button', { name });

async function view(bus = quietBus(), name = 'shop') {
  const { url, close } = await openViewer(bus, { name });
  onTestFinished(close);
  return { bus, url, ...(await look(`${url}#flow`)) };
}

async function link(first, second, keys) {
  const { port1, port2 } = new MessageChannel();
  const links = [
    bridge(first, portTransport(port1), { keys }),
    bridge(second, portTransport(port2), { keys }),
  ];
  onTestFinished(() => Promise.all(links.map((each) => each.close())).then(() => port1.close()));
  await Promise.all(links.map(({ ready }) => ready));
}

function runShop(bus) {
  bus('order').listen(function charge(id) {
    bus('paid').broadcast(id);
  });
  bus('paid').listen(throwing('no ink'), { name: 'print' });
  bus('refund').listen(function refund() {});
  track(bus('refund').waitForNewData());
  for (const id of range(3)) bus('order').broadcast(id);
  bus('odrer').broadcast('typo');
}

describe('the flow', () => {
  test('marks what is wrong, and a click filters the other panes', async () => {
    const { bus, page, texts } = await view();
    runShop(bus);
    await texts('.troubled.tone-red text').toEqual([
      'print',
      expect.stringContaining('flow.test'),
      '3 failed',
    ]);
    await texts('.troubled.tone-amber .fact.tone-amber').toEqual(['1 reached nobody', 'never ran']);
    await texts('.flow .count').toEqual(expect.arrayContaining(['3', '1', '0']));

    await nodeOf(page, /^key paid/).click();
    await texts('.log .key').toEqual(Array(6).fill('paid'));
    await texts('.listeners .call code, .chart header code, .waits .row').toEqual(['paid', 'print']);
    await nodeOf(page, /^listener refund/).press('Enter');
    await texts('.log .row').toEqual([]);
    await texts('.listeners .call code, .waits .call code').toEqual(['refund', 'refund']);
    await page.keyboard.press('v');
    await texts('.keys .rows code').toEqual(['refund']);
    await page.keyboard.press('Escape');
    await texts('.keys .rows code').toEqual(['order', 'paid', 'refund']);
  });

  test('works on a recording of this release, and on one of an earlier', async () => {
    const bus = quietBus();
    const { stop } = record(bus);
    runShop(bus);
    await bus('order').broadcastAndWait(4);
    const path = join(scratchFolder(), 'run.json');
    writeFileSync(path, JSON.stringify(stop()));
    const { page, texts } = await serve([COMMAND, 'inspect', path]);
    await page.getByRole('tab', { name: 'Flow' }).click();
    await texts('.is-listener .title').toEqual(['charge', 'print', 'refund']);
    await page.locator('[type=file]').setInputFiles('test/viewer/samples/recording-1-chart-and-link.json');
    await texts('.is-link .fact').toContain('link');
    await texts('.is-listener .title').not.toContain('print');
  });

  test('is copied as Mermaid, which draws every name as text', async () => {
    const { bus, page, texts } = await view();
    const names = [
      '"]) --> x',
      '<marquee>hi</marquee>',
      '`**bold**`',
      '%%{init: {}}%%',
      'fa:fa-car $$x$$',
      'end',
      '#35; &amp; 茶 🫖',
    ];
    for (const name of names) bus(name).listen(ignore, { name });
    await texts('.is-key .title').toHaveLength(names.length);
    await page.context().grantPermissions(['clipboard-read', 'clipboard-write']);
    await page.getByRole('button', { name: 'Copy as Mermaid' }).click();
    await texts('.copy').toEqual(['Copied']);
    const copied = await page.evaluate(() => navigator.clipboard.readText());

    const docs = await shared.browser.newPage();
    onTestFinished(() => docs.close());
    await docs.addScriptTag({ path: 'node_modules/mermaid/dist/mermaid.min.js' });
    await docs.evaluate(
      async (text) => void (document.body.innerHTML = (await window.mermaid.render('flow', text)).svg),
      copied,
    );
    expect(await docs.locator('.node .nodeLabel').allInnerTexts()).toEqual(expect.arrayContaining(names));
    expect(await docs.locator('marquee, strong, .katex, .fa').count()).toBe(0);
    expect(await docs.locator('.flowchart-link').count()).toBe(names.length);
  });

  test('folds 10,000 keys that get 10,000 broadcasts a second, and answers a click', async () => {
    const { bus, page, texts } = await view();
    const handles = range(10_000).map((index) => bus(`sensor/${index}`).listen(ignore));
    const began = performance.now();
    let sent = 0;
    const timer = setInterval(() => {
      while (sent < (performance.now() - began) * 10) handles[sent % handles.length].broadcast(sent++);
    }, 10);
    onTestFinished(() => clearInterval(timer));
    await texts('.node.is-key text').toEqual(['sensor/*', '10,000 keys']);
    bus('needle').broadcast('in the haystack');
    await nodeOf(page, /^key needle/).click();
    await texts('.log .payload').toEqual(['"in the haystack"']);
  });
});

describe('two linked buses', () => {
  test('are one flow, and both tell of a request that the far listener does not answer', async () => {
    const [api, back] = [quietBus(), quietBus()];
    const { url, page, texts, row } = await view(api, 'api');
    await texts('.bus-name').toEqual(['api']);
    onTestFinished(inspect(back, url, { name: 'back' }));
    await link(api, back, ['quote']);
    back('quote').listen(function lookUp() {});
    api('click').listen(function onClick() {
      track(api('quote').request('tea'));
    });
    api('click').broadcast();

    await texts('.purpose').toEqual([
      'waits for a response to #2: on back, lookUp finished without calling respond',
    ]);
    await texts('.is-link .title').toHaveLength(1);
    await nodeOf(page, /^listener lookUp.*1 not answered/).click();
    await texts('[aria-label=Bus] :checked').toEqual(['back']);
    await texts('.log .warning .outcome').toEqual([
      expect.stringMatching(/^not answered, and api is still waiting/),
    ]);
    await texts('.log header button b').toEqual(['1']);
    await page.locator(row('tea')).click();
    await texts('.receptions .badge').toEqual(['ran, did not answer']);
    await texts('.tree li').toEqual([
      '#1 click on api',
      '#2 quote on api, sent by onClick',
      '#1 quote on back',
    ]);
    await page.locator('.tree button').first().click();
    await texts('[aria-label=Bus] :checked, .details header code').toEqual(['api', 'click']);
  });

  test.each([700, 960, 1440])(
    'leave a row its payload and call site, and the header its height, at %i px',
    async (width) => {
      const [api, back] = [quietBus(), quietBus()];
      const { url, page, texts, row } = await view(api, 'api');
      await page.setViewportSize({ width, height: 900 });
      await page.getByRole('tab', { name: 'Keys' }).click();
      onTestFinished(inspect(back, url, { name: 'the back office' }));
      await texts('[aria-label=Bus] option').toHaveLength(2);
      const heightOf = async () => (await page.locator('.top-bar').boundingBox()).height;
      const height = await heightOf();
      await link(api, back, ['news', ...range(12).map((count) => `a.key.with.a.long.name.${count}`)]);
      for (const count of range(120)) api(`z${count}`).listen(ignore).waitForNewData().catch(ignore);
      api('news').broadcast('a long text');

      await texts(`${row('a long text')} .outcome`).toEqual([
        expect.stringMatching(/^on the back office, it reached nobody · sent over/),
      ]);
      await texts('.keys .rows .row:has-text("news") [title=traffic]').toEqual(['1']);
      expect((await page.locator(`${row('a long text')} .payload`).boundingBox()).width).toBeGreaterThan(120);
      expect(await page.locator(`${row('a long text')} .site`).innerText()).toMatch(/^flow\.test\.ts:\d+$/);
      expect(await page.locator(`${row('a long text')} .site`).isVisible()).toBe(true);
      await texts('.totals dd').toContain('120');
      expect(await heightOf()).toBe(height);
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
    },
  );
});
