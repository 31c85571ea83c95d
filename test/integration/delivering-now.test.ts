import { spawnSync } from 'node:child_process';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { openApp } from './browser-app.js';
import { launchChromium } from './chromium.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

// Each case is also run without `flush`, to show that it is `flush` that makes the difference.
describe('flush', () => {
  test.each([
    { flushes: true, value: 'abcdef', caret: 4 },
    { flushes: false, value: 'abcefd', caret: 6 },
  ])('a React input bound to useLatest keeps its caret: $flushes', async ({ flushes, value, caret }) => {
    const page = await openApp(
      browser,
      `import { createElement, StrictMode } from 'react';
      import { createRoot } from 'react-dom/client';
      import { createBus } from 'quick-listener';
      import { useLatest } from 'quick-listener/react';

      const bus = createBus();
      function Search() {
        const onChange = (event) => {
          bus('query').broadcast(event.target.value);
          if (${flushes}) bus.flush();
        };
        return createElement('input', { value: useLatest(bus('query'), 'abef'), onChange });
      }
      const root = createRoot(document.body.appendChild(document.createElement('div')));
      root.render(createElement(StrictMode, null, createElement(Search)));`,
    );
    const input = page.locator('input');
    for (const key of ['Home', 'ArrowRight', 'ArrowRight', 'c', 'd']) await input.press(key);
    expect(await input.evaluate((field) => [field.value, field.selectionStart])).toEqual([value, caret]);
  });

  test.each([true, false])('a listener can prevent the default of a DOM event: %s', async (flushes) => {
    const page = await openApp(
      browser,
      `import { createBus } from 'quick-listener';

      const bus = createBus();
      bus('click').listen((event) => event.preventDefault());
      const box = Object.assign(document.createElement('input'), { type: 'checkbox' });
      document.body.appendChild(box).addEventListener('click', (event) => {
        bus('click').broadcast(event);
        if (${flushes}) bus.flush();
      });`,
    );
    // After a person's click the browser runs microtasks before the default action. After a script's it does not.
    await page.locator('input').evaluate((box) => box.click());
    expect(await page.locator('input').isChecked()).toBe(!flushes);
  });

  test.each([
    [true, 'queued before exit\nexit code 3\n'],
    [false, ''],
  ])('an exit handler delivers the last broadcasts: %s', (flushes, printed) => {
    const program = `
      import { createBus } from 'quick-listener';

      const bus = createBus();
      bus('log').listen((line) => console.log(line));
      process.on('exit', (code) => {
        bus('log').broadcast('exit code ' + code);
        if (${flushes}) bus.flush();
      });
      bus('log').broadcast('queued before exit');
      process.exit(3);`;
    const run = spawnSync(process.execPath, ['--input-type=module', '-e', program], { encoding: 'utf8' });
    expect(run).toMatchObject({ stdout: printed, stderr: '', status: 3 });
  });
});

test('an Emitter delivers at once in a browser, and warns of a leak on the console', async () => {
  const page = await openApp(browser, "export * from 'quick-listener/emitter';");
  const seen = await page.evaluate(() => {
    const seen = [];
    console.warn = (warning) => seen.push(warning.name);
    const name = Symbol('moved');
    const emitter = new window.app.Emitter({ maxListeners: 1 });
    emitter.on(name, (x, y) => seen.push(x + y)).prependOnceListener(name, () => seen.push('first'));
    seen.push(emitter.emit(name, 1, 2));
    return seen;
  });
  expect(seen).toEqual(['MaxListenersExceededWarning', 'first', 3, true]);
});
