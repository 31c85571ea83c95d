import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchChromium } from '../chromium.js';

export const COMMAND = 'dist/esm/src/cli/main.js';

export const programPath = (name) => `test/integration/viewer/programs/${name}.js`;

/** `name.js:line`, of the program's line that ends with this comment. */
export function lineOf(name, comment) {
  const lines = readFileSync(programPath(name), 'utf8').split('\n');
  return `${name}.js:${lines.findIndex((line) => line.endsWith(`// ${comment}`)) + 1}`;
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'quick-listener-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Runs Node to its end, good or bad. */
export const node = (...parameters) =>
  new Promise((resolve) =>
    execFile(process.execPath, parameters, { timeout: 60_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    ),
  );

/** Gives the tests of one file a browser, and ways to look at a viewer in it. */
export function useViewer() {
  const shared = { browser: undefined };
  beforeAll(async () => void (shared.browser = await launchChromium()));
  afterAll(() => shared.browser?.close());

  async function look(url) {
    const page = await shared.browser.newPage({ viewport: { width: 1440, height: 900 } });
    const [errors, origins] = [[], new Set()];
    page.on('pageerror', (error) => errors.push(error));
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    onTestFinished(async () => {
      await page.close();
      expect([errors, [...origins]]).toEqual([[], [new URL(url).origin]]);
    });
    await page.goto(url);
    /** Expects, in time, the texts of all that match. */
    const texts = (selector) =>
      expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000 });
    /** The selector of the log's rows that have this string as their payload. */
    const row = (payload) => `.log .row:has(.payload:text-is('"${payload}"'))`;
    return { page, texts, row };
  }

  /** Starts a program that prints a viewer's URL, by default the command, and opens that. */
  async function serve(parameters = [COMMAND, 'inspect']) {
    const child = spawn(process.execPath, parameters, { stdio: ['pipe', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill());
    const [url] = String(await once(child.stdout, 'data')).match(/http:\S+/);
    return { child, url, ...(await look(url)) };
  }

  /** Shows a whole run of one of `programs/`. */
  async function watch(name) {
    const viewer = await serve();
    expect(await node(programPath(name), viewer.url)).toMatchObject({ code: 0, stderr: '' });
    await viewer.texts('[role=status]').toEqual(['Detached']);
    return viewer;
  }

  return { shared, look, serve, watch };
}
