import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createBus } from 'quick-listener';
import { record } from 'quick-listener/inspect';
import { openViewer } from 'quick-listener/viewer';
import { COMMAND, node, scratchFolder, useViewer } from './viewing.js';

const { look, serve } = useViewer();
const SAMPLE = 'test/viewer/samples/recording-1.json';

function write(name, text) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

describe('a recording', () => {
  test('opens from the command line, and its slider shows keys and charts as they were', async () => {
    const bus = createBus();
    const { stop } = record(bus, { name: 'nightly' });
    await bus('door')
      .listen(() => {})
      .broadcastAndWait('knock');
    bus('window').listen(() => {});
    await bus('door').done();
    const { page, texts } = await serve([COMMAND, 'inspect', write('run.json', JSON.stringify(stop()))]);
    await texts('.bus-name, [role=status]').toEqual(['nightly', 'Recording']);
    await texts('.keys .rows :is(code, .badge)').toEqual(['door', 'done', 'window', 'active']);

    const slider = page.getByLabel('Moment');
    const seen = [];
    for (let place = Number(await slider.getAttribute('max')) - 1; place >= 0; place--) {
      await slider.press('ArrowLeft');
      await texts('.rewind output').toEqual([expect.stringContaining(` ${place + 1} of `)]);
      const shown = await page
        .locator('.keys .rows :is(code, .badge), .current .name, .log .type')
        .allTextContents();
      seen.unshift(shown.join(' '));
    }
    expect([...new Set(seen)]).toEqual([
      '',
      'door idle idle',
      'door active active',
      'door active data active',
      'door active window idle data active',
      'door active window active data active',
      'door draining window active data draining',
      'door draining window active done data draining',
    ]);
    await page.getByRole('button', { name: 'Latest' }).click();
    await texts('.current .name').toEqual(['done']);
  });

  test('shows listeners and the count of problems as they were', async () => {
    const bus = createBus();
    const { stop } = record(bus);
    bus('door')
      .listen(function porter() {})
      .dispose();
    for (const _ of [1, 2]) bus('bell').listen(function ring() {});
    await bus('nobody').broadcastAndWait();
    const { page, texts } = await serve([COMMAND, 'inspect', write('run.json', JSON.stringify(stop()))]);
    const shown = '.listeners .call :is(code, .count), .log header button b';
    await texts(shown).toEqual(['1', 'porter', '× 0', 'ring', '× 2']);

    const slider = page.getByLabel('Moment');
    const seen = new Set();
    for (let place = Number(await slider.getAttribute('max')) - 1; place >= 0; place--) {
      await slider.press('ArrowLeft');
      await texts('.rewind output').toEqual([expect.stringContaining(` ${place + 1} of `)]);
      seen.add((await page.locator(shown).allTextContents()).join(' '));
    }
    expect([...seen].slice(-4)).toEqual([
      '0 porter × 0 ring × 2',
      '0 porter × 0 ring × 1',
      '0 porter × 0',
      '0 porter × 1',
    ]);
  });

  test('is saved by the page with its redaction, and opens in another with its markup as text', async () => {
    const bus = createBus();
    const markup = '</script><marquee>hello</marquee>';
    const viewer = await openViewer(bus, { name: markup, redact: (value) => value.shown });
    onTestFinished(viewer.close);
    const live = await look(viewer.url);
    bus(markup)
      .listen(() => {}, { name: markup })
      .broadcast({ shown: markup, card: 'secret' });
    await live.texts('.log .outcome').toEqual(['reached 1']);
    const [download] = await Promise.all([
      live.page.waitForEvent('download'),
      live.page.getByRole('button', { name: 'Save' }).click(),
    ]);
    expect(download.suggestedFilename()).toMatch(/^[\w-]+\.json$/);
    expect(readFileSync(await download.path(), 'utf8')).not.toContain('secret');

    const { page, texts } = await serve();
    await page.locator('[type=file]').setInputFiles(await download.path());
    await page.locator('.log .row').click();
    await texts('.bus-name, .keys .rows code, .receptions .who').toEqual([markup, markup, markup]);
    await texts('.details pre').toEqual([`"${markup}"`]);
    expect(await page.locator('marquee').count()).toBe(0);
  });

  test('can be chosen together with another', async () => {
    const paths = ['web', 'shop'].map((name) =>
      write(`${name}.json`, JSON.stringify(record(createBus(), { name }).stop())),
    );
    const { page } = await serve();
    await page.locator('[type=file]').setInputFiles(paths);
    await expect
      .poll(async () => (await page.getByLabel('Bus').locator('option').allTextContents()).sort())
      .toEqual([expect.stringMatching(/^shop/), expect.stringMatching(/^web/)]);
  });

  test('of version 1 opens whole when it is dropped on the page', async () => {
    const { page, texts } = await serve();
    const dataTransfer = await page.evaluateHandle(
      (text) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], 'dropped.json'));
        return transfer;
      },
      readFileSync(SAMPLE, 'utf8'),
    );
    await page.dispatchEvent('.welcome', 'drop', { dataTransfer });
    const { entries } = JSON.parse(readFileSync(SAMPLE, 'utf8')).history;
    await expect
      .poll(() => page.locator('.log .row').first().getAttribute('aria-setsize'))
      .toBe(String(entries.length));
    await texts('.waits .purpose').toContainEqual(
      expect.stringContaining('finished without calling respond'),
    );
  });

  test('that is damaged or too large is refused with the reason, by the page and the command', async () => {
    const { page, texts } = await serve();
    const [cut, huge] = [
      write('cut.json', readFileSync(SAMPLE, 'utf8').slice(0, 900)),
      write('huge.json', ''),
    ];
    truncateSync(huge, 257 * 2 ** 20);
    for (const [path, reason] of [
      [cut, 'cut.json is not whole JSON'],
      [huge, 'huge.json is too large: it has 257 MiB'],
      [write('page.json', '<marquee>Not found</marquee>'), '<marquee>'],
    ]) {
      await page.locator('[type=file]').setInputFiles(path);
      await texts('[role=alert]').toEqual([expect.stringContaining(reason)]);
      expect(await node(COMMAND, 'inspect', path)).toEqual({
        code: 2,
        stdout: '',
        stderr: expect.stringContaining(reason),
      });
    }
    expect(await page.locator('marquee').count()).toBe(0);
    await page.locator('[type=file]').setInputFiles(SAMPLE);
    await texts('[role=alert], [role=status]').toEqual(['Recording']);
  });
});

describe('a batch of release 0.1.0', () => {
  test('is shown whole', async () => {
    const { url, page, texts } = await serve();
    const body = readFileSync('test/viewer/samples/batch-1.json', 'utf8');
    const { entries, actors } = JSON.parse(body);
    await fetch(url.replace('/?', '/batches?'), { method: 'POST', body });
    await texts('.log .payload').toEqual(entries.map(({ text }) => text).reverse());
    await texts('.keys .rows code').toEqual(
      actors.flatMap(({ kind, label }) => (kind === 'key' ? label : [])).sort(),
    );
    await texts('.waits .row').toHaveLength(actors.filter(({ wait }) => wait).length);
    await page.locator('.log .row').last().click();
    await texts('.details pre').toEqual([entries[0].text]);
  });
});
