// The recipes of docs/frameworks.md that need more than running a block.
import { join } from 'node:path';
import { createServer } from 'vite';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { launchChromium } from '../chromium.js';
import { codeBlocks } from '../code-blocks.js';
import { Consumer } from '../consumer.js';

const FILES = Object.fromEntries(
  codeBlocks('docs/frameworks.md')
    .filter(({ file }) => file)
    .map(({ file, code }) => [file, code]),
);

function createProject() {
  const project = new Consumer();
  onTestFinished(() => project.remove());
  project.link('vitest');
  for (const [file, code] of Object.entries(FILES)) project.write(file, code);
  return project;
}

describe('on a Vite server', () => {
  let browser;
  beforeAll(async () => void (browser = await launchChromium()));
  afterAll(() => browser?.close());

  /** Edits a module three times, and gives what its listeners then print for one broadcast. */
  async function printedAfterEdits(module) {
    const project = createProject();
    const edit = (version) =>
      project.write(
        'toasts.ts',
        `${module.replace('Toast:', `Toast ${version}:`)}; window.version = ${version};`,
      );
    edit(0);
    project.write('app.ts', "import './toasts.js'; import.meta.hot.accept();");
    project.write('main.ts', "import './app.js'; import { bus } from './bus.js'; window.bus = bus;");
    project.write('index.html', '<script type="module" src="/main.ts"></script>');
    const server = await createServer({
      root: project.folder,
      configFile: false,
      logLevel: 'error',
      // Polling, since a watcher of events drops an edit that closely follows another.
      server: { host: '127.0.0.1', port: 0, watch: { usePolling: true } },
      optimizeDeps: { noDiscovery: true, include: ['quick-listener'] },
    });
    const page = await browser.newPage();
    onTestFinished(() => Promise.all([page.close(), server.close()]));
    const connected = page.waitForEvent('console', (message) => message.text() === '[vite] connected.');
    await page.goto((await server.listen()).resolvedUrls.local[0]);
    await connected;
    await page.evaluate(() => (window.isSamePage = true));
    for (const version of [1, 2, 3]) {
      edit(version);
      await page.waitForFunction((wanted) => window.version === wanted, version);
    }
    expect(await page.evaluate(() => window.isSamePage)).toBe(true);
    return page.evaluate(async () => {
      const printed = [];
      console.log = (line) => printed.push(line);
      await window.bus('toast').broadcastAndWait('hi');
      return printed;
    });
  }

  it.each([
    ['by its importer', ''],
    ['by itself', 'import.meta.hot.accept();'],
  ])('the recipe leaves one listener of a module that is accepted %s', async (_name, acceptance) => {
    expect(await printedAfterEdits(FILES['toasts.ts'] + acceptance)).toEqual(['Toast 3: hi']);
  });

  it('hot.dispose in its place leaves four, as the page warns', async () => {
    const module = FILES['toasts.ts'].replace(
      /if \(import.meta.hot\)[^]*/,
      'import.meta.hot.dispose(handle.dispose);',
    );
    expect(await printedAfterEdits(module)).toHaveLength(4);
  });
});

describe('the test bus', () => {
  it('fails a test whose listener has a failed expectation, at once or later, and passes the others', () => {
    const project = createProject();
    const failing = FILES['price.test.ts'].replace('broadcast(42)', 'broadcast(-1)');
    project.write('wrong.test.ts', failing);
    project.write(
      'late.test.ts',
      failing.replace(
        '(price) => expect(price)',
        'async (price) => expect(await new Promise((resolve) => setTimeout(resolve, 20, price)))',
      ),
    );
    project.write(
      'stuck.test.ts',
      failing.replace('.broadcast(', '.listen(() => new Promise(() => {})).broadcast('),
    );
    const vitest = join(project.folder, 'node_modules/vitest/vitest.mjs');
    const { stdout } = project.attempt(process.execPath, [
      vitest,
      'run',
      '--reporter=json',
      '--maxWorkers=1',
    ]);
    const failures = JSON.parse(stdout).testResults.map(
      ({ name, assertionResults: [{ failureMessages }] }) => [/\w+(?=\.test)/.exec(name)[0], failureMessages],
    );
    const failure = [expect.stringContaining('expected -1 to be greater than 0')];
    expect(Object.fromEntries(failures)).toEqual({
      price: [],
      wrong: failure,
      late: failure,
      stuck: failure,
    });
  });
});
