import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createBus } from 'quick-listener';
import { openViewer } from 'quick-listener/viewer';
import { bundleApp, openApp } from './browser-app.js';
import { launchChromium } from './chromium.js';

const WITH_INSPECT = "export * from 'quick-listener'; export * from 'quick-listener/inspect';";

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

describe('in a browser app', () => {
  test('the bus delivers, answers, times out, aborts, streams and finishes', async () => {
    const page = await openApp(browser, "export * from 'quick-listener';");
    const log = await page.evaluate(async () => {
      const { QuickListener: bus } = window.app;
      const log = [];
      const nameOf = (promise) => promise.catch((error) => error.name);
      bus('a').listen((data, respond) => respond(data * 2), {
        onError: (error) => log.push(error.message),
        onDone: () => log.push('done'),
      });
      log.push(await bus('a').request(21));
      const { Error: ForeignError } = document.body.appendChild(
        document.createElement('iframe'),
      ).contentWindow;
      await bus('a').broadcastAndWait(new ForeignError('from a frame'));
      log.push(await nameOf(bus('b').waitForNewData({ timeout: 1 })));
      log.push(await nameOf(bus('b').waitForNewData({ signal: AbortSignal.abort() })));
      const stream = bus('c').stream();
      await bus('c').addStream(new Blob(['streamed']).stream().pipeThrough(new TextDecoderStream()));
      await bus().done();
      for await (const text of stream) log.push(text);
      return [...log, bus.keys()];
    });
    expect(log).toEqual([
      42,
      'from a frame',
      'QuickListenerTimeoutError',
      'AbortError',
      'done',
      'streamed',
      [],
    ]);
  });

  test('a bus attaches from another origin, which cannot read from the viewer', async () => {
    const bus = createBus();
    const { url, close } = await openViewer(bus, { name: 'server' });
    onTestFinished(close);
    const app = await openApp(browser, WITH_INSPECT);
    await app.evaluate((url) => {
      const { QuickListener, inspect } = window.app;
      QuickListener('click').listen(() => {});
      inspect(QuickListener, url, { name: 'tab' });
      QuickListener('click').broadcast({ target: document.body, x: 4 });
    }, url);

    const viewer = await browser.newPage();
    onTestFinished(() => viewer.close());
    await viewer.goto(url);
    await viewer.getByLabel('Bus', { exact: true }).selectOption({ label: 'tab' });
    expect(await viewer.locator('.log .payload').innerText()).toBe('{ target: HTMLBodyElement, x: 4 }');

    const read = (address) => app.evaluate((to) => fetch(to).then(({ status }) => status, String), address);
    expect(await read(url)).toMatch(/Failed to fetch/);
    expect(await read(url.replace('/?', '/events?'))).toMatch(/Failed to fetch/);
  });

  test("Stately's browser inspector gets the actors and events", async () => {
    const page = await openApp(browser, `${WITH_INSPECT} export * from '@statelyai/inspect';`);
    const sent = await page.evaluate(async () => {
      const { QuickListener, inspect, createBrowserInspector } = window.app;
      const sent = [];
      // Not started, since that would open Stately's hosted page.
      inspect(QuickListener, createBrowserInspector({ autoStart: false, send: (event) => sent.push(event) }));
      await QuickListener('a')
        .listen((_, respond) => respond(2))
        .request(1);
      return sent.map(({ name, event }) => name ?? event.type);
    });
    expect(sent).toEqual(
      expect.arrayContaining(['registry', 'key a', 'request() on key "a"', 'broadcast', 'response']),
    );
  });

  test('no module of Node is imported', () => {
    expect(bundleApp("export * from 'quick-listener';")).not.toMatch(
      /(from |import ?\(?|require\()"node:|src\/node\//,
    );
  });

  test('the inspector is bundled only if it is imported', () => {
    expect(bundleApp(WITH_INSPECT)).toContain('src/inspect/');
    expect(bundleApp("export * from 'quick-listener';")).not.toMatch(/src\/(inspect|viewer)\//);
  });
});
