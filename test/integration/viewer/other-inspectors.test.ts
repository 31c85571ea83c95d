import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openApp } from '../browser-app.js';
import { Consumer } from '../consumer.js';
import { useViewer } from './viewing.js';

const { shared } = useViewer();
const BUS = "export * from 'quick-listener'; export * from 'quick-listener/inspect';";

/** Opens an app whose frame stands in for a hosted page. The frame has the app's modules, and listens when told to. */
async function openWithFrame(contents) {
  const page = await openApp(shared.browser, contents);
  await page.evaluate(async () => {
    window.iframe = Object.assign(document.createElement('iframe'), { src: location.href });
    await new Promise((resolve) =>
      document.body.appendChild(window.iframe).addEventListener('load', resolve),
    );
  });
  return { page, frame: page.frames()[1] };
}

describe('a window that connects late', () => {
  test("gets every actor from Stately's browser inspector, after a flood", async () => {
    const { page, frame } = await openWithFrame(`${BUS} export * from '@statelyai/inspect';`);
    await page.evaluate(async () => {
      const { QuickListener: bus, inspect, createBrowserInspector } = window.app;
      const loaded = new Promise((resolve) => window.iframe.addEventListener('load', resolve));
      inspect(bus, createBrowserInspector({ url: location.href, iframe: window.iframe }));
      bus('quiet').listen(() => {});
      const busy = bus('busy').listen(() => {});
      for (let count = 1; count <= 300; count++) await busy.broadcastAndWait(count);
      await loaded;
    });
    await frame.evaluate(() => {
      window.got = [];
      window.app.createBrowserReceiver().subscribe((message) => window.got.push(message));
    });
    await frame.waitForFunction(() => window.got.some(({ event }) => event?.data === 300));
    const got = await frame.evaluate(() => window.got);
    expect(got.flatMap(({ name }) => name ?? [])).toEqual(['registry', 'key quiet', 'key busy', 'bus']);
    expect(new Set(got.map(({ rootId }) => rootId))).toEqual(new Set([got[0].sessionId]));
  });

  test('gets each state from @xstate/inspect, as its own receiver reads them', async () => {
    // It needs XState 4, so it is installed in a project of its own.
    const project = new Consumer();
    onTestFinished(() => project.remove());
    project.install('--ignore-scripts', '@xstate/inspect@0.8.0', 'xstate@4.38.3', 'ws@8');
    const outfile = join(project.folder, 'old.js');
    const contents = "export { inspect as inspectXState, createWindowReceiver } from '@xstate/inspect';";
    buildSync({ stdin: { contents, resolveDir: project.folder }, bundle: true, format: 'esm', outfile });

    const { page, frame } = await openWithFrame(`${BUS} export * from ${JSON.stringify(outfile)};`);
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.evaluate(() => {
      const { QuickListener: bus, inspect, inspectXState } = window.app;
      const targetWindow = window.iframe.contentWindow;
      const inspector = inspectXState({ url: location.href, iframe: false, targetWindow });
      inspect(bus, inspector, { redact: true, onError: (error) => reportError(error) });
      bus('user.early').listen(() => {});
    });
    const connect = async () => {
      await frame.evaluate(() => {
        window.got = [];
        window.app.createWindowReceiver().subscribe(({ type, sessionId, id, machine, state, event }) => {
          const states = machine && Object.keys(machine.states);
          // Resolving throws for a state that the machine lacks, and a transition for a target that it lacks.
          const next = machine?.transition(machine.resolveState(state), 'done').value;
          window.got.push({ type, sessionId, id, states, next, value: state?.value, event: event?.data });
        });
      });
      await frame.waitForFunction(() => window.got.some(({ id }) => id === 'key user.early'));
    };
    await connect();
    await page.evaluate(async () => {
      const door = window.app.QuickListener('door').listen((_, respond) => respond('secret'));
      await door.request('secret');
      await door.done();
    });
    await frame.waitForFunction(() => window.got.filter(({ type }) => type === 'service.stop').length === 2);

    const got = await frame.evaluate(() => window.got);
    const door = got.find(({ id }) => id === 'key door');
    const own = got.filter(({ sessionId }) => sessionId === door.sessionId);
    expect(door).toMatchObject({ states: ['idle', 'active', 'draining', 'done'], next: 'draining' });
    expect([...new Set(own.flatMap(({ value }) => value ?? []))]).toEqual(door.states);
    expect(own.map(({ event }) => event?.type)).toEqual(
      expect.arrayContaining(['join', 'broadcast', 'done']),
    );
    expect(own.at(-1).type).toBe('service.stop');
    expect(JSON.stringify(got)).not.toContain('secret');

    // A window that is reloaded is told of the living again.
    await frame.goto(page.url());
    await connect();
    expect(errors).toEqual([]);
  });
});
