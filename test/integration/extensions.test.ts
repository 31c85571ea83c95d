import { readFileSync } from 'node:fs';
import { createBus } from 'quick-listener';
import { machineFromDiagram } from 'quick-listener/diagram';
import { openViewer } from 'quick-listener/viewer';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { SimulatedClock } from 'xstate';
import { deferred, throwing } from '../harness.js';
import { launchChromium } from './chromium.js';

let browser;
beforeAll(async () => void (browser = await launchChromium()));
afterAll(() => browser?.close());

async function watch(diagram) {
  const clock = new SimulatedClock();
  const bus = createBus({
    clock,
    onUnhandledError() {},
    machines: { key: machineFromDiagram(readFileSync(`docs/examples/${diagram}`)) },
  });
  const viewer = await openViewer(bus);
  onTestFinished(viewer.close);
  const page = await browser.newPage();
  await page.goto(viewer.url);
  /** The text of the drawn chart, once it shows this state. */
  const chartIn = (state) => page.getByRole('img', { name: `Statechart, now in ${state}` }).textContent();
  return { bus, clock, chartIn };
}

describe('an edited diagram in the viewer', () => {
  it('shows the arrow by which an idle key expires, and the key taking it', async () => {
    const { bus, clock, chartIn } = await watch('expiring-key.mmd');
    bus('a').listen(null).dispose();
    expect(await chartIn('idle')).toContain('after 30 s');
    clock.increment(30_000);
    expect(await chartIn('done')).toContain('after 30 s');
  });

  it('shows a breaker open, probe and close', async () => {
    const { bus, clock, chartIn } = await watch('breaker-key.mmd');
    const probe = deferred();
    const handle = bus('a').listen((work) => work());
    handle.broadcast(throwing(new Error('failure')));
    expect(await chartIn('open.cooling')).toContain('bus.failure');
    clock.increment(5000);
    handle.broadcast(() => probe.promise);
    expect(await chartIn('open.probing')).toContain('bus.success');
    probe.resolve();
    expect(await chartIn('active')).toContain('halfOpen');
  });

  it('shows a key in the added state', async () => {
    const { bus, chartIn } = await watch('muted-key.mmd');
    bus('a').listen(null);
    bus.send('a', 'mute');
    expect(await chartIn('muted')).toContain('unmute');
    bus.send('a', 'unmute');
    expect(await chartIn('active')).toContain('muted');
  });
});
