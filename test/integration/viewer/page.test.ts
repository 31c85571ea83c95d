import { describe, expect, onTestFinished, test } from 'vitest';
import { SimulatedClock } from 'xstate';
import { createBus } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { openViewer } from 'quick-listener/viewer';
import { range, throwing, track } from '../../harness.js';
import { mutedChart } from '../../inspect/extended-charts.js';
import { useViewer } from './viewing.js';

const ignore = () => {};

const { look } = useViewer();

async function view(busOptions = {}) {
  const clock = new SimulatedClock();
  const bus = createBus({ clock, onUnhandledError: ignore, ...busOptions });
  const viewer = await openViewer(bus);
  onTestFinished(viewer.close);
  return { bus, clock, viewer, ...(await look(viewer.url)) };
}

describe('the viewer page', () => {
  test('follows a key through idle, active, draining and done, and keeps it', async () => {
    const { bus, page, texts } = await view();
    await texts('.empty strong').toContain('No keys yet');
    bus('door').listen(ignore).dispose();
    await texts('.current .name').toEqual(['idle']);
    await texts('.line.taken').toEqual(['leave [isEmpty]']);
    bus('door').listen(ignore);
    await texts('.current .name').toEqual(['active']);
    await texts('.keys .rows .gauge').toEqual(['1', '0', '0', '0']);
    await bus('door').done();
    await texts('.current .name').toEqual(['done']);
    await texts('.line.taken').toEqual(['drained']);
    await texts('.trail .badge').toEqual(['idle', 'active', 'idle', 'active', 'draining', 'done']);
    await texts('.keys .rows .badge').toEqual(['done']);
    expect(await page.locator('.timeline [title^=draining]').isVisible()).toBe(true);
  });

  test('shows a wait with its deadline, and then its timeout', async () => {
    const { bus, clock, page, texts } = await view();
    track(bus('ready').waitForNewData({ timeout: 3_600_000 }));
    await texts('.waits .row').toEqual([
      expect.stringMatching(/ready waitForNewData.*the next data.* old · .* left/),
    ]);
    await page.locator('.waits .row').click();
    await texts('.current .name').toEqual(['pending']);
    clock.increment(3_600_000);
    await texts('.current .name').toEqual(['timedOut']);
    await texts('.line.taken').toEqual(['timeout']);
    await texts('.waits header .note').toEqual(['0 pending']);
  });

  test("draws a user's chart, and the registry's", async () => {
    const { bus, page, texts } = await view({ machines: { key: mutedChart } });
    bus('alerts').listen(ignore);
    bus.send('alerts', 'mute');
    await texts('.current .name').toEqual(['muted']);
    await texts('.line').toContain('after 30 s');
    await page.getByLabel('Other actors').selectOption({ label: 'registry: open' });
    await texts('.state .name').toEqual(['open', 'closing', 'closed']);
  });

  test('suggests a key that has only a wait, or is idle', async () => {
    const { bus, texts } = await view();
    track(bus('ready').waitForNewData());
    bus('saved').listen(ignore).dispose();
    bus('redy').broadcast();
    bus('savde').broadcast();
    await texts('.log .outcome').toEqual(
      ['saved', 'ready'].map((key) => `reached nobody: did you mean ${key}?`),
    );
  });

  test('shows the pattern that a wait is on', async () => {
    const { bus, texts } = await view();
    const controller = new AbortController();
    track(bus.matching('user.*').waitForNewData({ signal: controller.signal }));
    controller.abort();
    await texts('.waits .call code, .log .key').toEqual(['user.*', 'user.*']);
  });

  test('counts those that listen to all, of which a bridge is none', async () => {
    const { bus, texts } = await view();
    const { port1 } = new MessageChannel();
    const link = bridge(bus, portTransport(port1), { keys: ['a'] });
    onTestFinished(() => link.close().finally(() => port1.close()));
    bus().listen(ignore);
    track(bus().waitForNewData());
    track(bus.matching('user.*').waitForNewData());
    await texts('.keys header .note').toEqual(['2 listening to all']);
  });

  test('marks problems in a log that can be filtered and paused', async () => {
    const { bus, page, texts } = await view();
    const price = bus('price').listen((data) => data.toFixed(), { type: Number });
    price.broadcast(1).broadcast('2');
    bus('pirce').broadcast(3);
    await texts('.log .type').toEqual(['failure', 'mismatch', 'data', 'data', 'data']);
    await texts('.log .warning .outcome').toEqual(['reached nobody: did you mean price?']);
    await page.getByRole('button', { name: 'Problems' }).click();
    await texts('.log .type').toEqual(['failure', 'mismatch', 'data']);
    await page.getByRole('button', { name: 'Problems' }).click();
    await page.getByLabel('Filter events').fill('reached 1');
    await page.getByRole('button', { name: 'Pause' }).click();
    price.broadcast(4);
    await texts('.log header .note').toEqual(['paused · 1 newer']);
    await texts('.log .payload').toEqual(['"2"', '1']);
    await page.getByRole('button', { name: 'Resume' }).click();
    await texts('.log .payload').toEqual(['4', '"2"', '1']);
  });

  test('shows markup as text', async () => {
    const { bus, page, texts } = await view();
    const markup = '</script><marquee>hello</marquee>';
    bus(markup).listen(throwing(markup)).broadcast(markup);
    await texts('.keys .rows code').toEqual([markup]);
    await texts('.log .payload').toEqual([`"${markup}"`, `"${markup}"`]);
    expect(await page.locator('marquee').count()).toBe(0);
  });

  test('works by keyboard alone', async () => {
    const { bus, page, texts } = await view();
    bus(['apple', 'pear', 'plum']).listen(ignore).broadcast('fruit');
    await texts('.keys .rows code').toHaveLength(3);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    const tabTo = async (pane) => {
      for (const _ of range(20))
        if ((await page.locator(`${pane} .rows:focus`).count()) === 0) await press('Tab');
    };
    await press('/', 'p', 'l');
    await texts('.keys .rows code').toEqual(['apple', 'plum']);
    await tabTo('.keys');
    await press('End');
    await texts('.chart header code').toEqual(['plum']);
    await tabTo('.log');
    await press('ArrowDown');
    await texts('.details pre').toEqual(['"fruit"']);
    await press('Escape', 'p');
    await texts('.details').toEqual([]);
    await texts('.pause').toEqual(['Resume']);
  });

  test('follows the light or dark setting, and fits a narrow window', async () => {
    const { bus, page, texts } = await view();
    bus('a long key '.repeat(20)).listen(ignore).broadcast('a long text '.repeat(20));
    await texts('.log .type').toEqual(['data']);
    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    const light = await background();
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await background()).not.toBe(light);
    await page.getByLabel('Switch between light and dark').click();
    expect(await background()).toBe(light);
    await page.setViewportSize({ width: 375, height: 700 });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  });

  test.each([700, 960, 1440])(
    'clips no diagnosis at %i px, and fits the timeline to a short run',
    async (width) => {
      const { bus, page, texts } = await view();
      await page.setViewportSize({ width, height: 900 });
      const text = 'a long text '.repeat(20);
      bus('receipt').listen(ignore, { type: Number }).broadcast(text);
      bus('reciept').broadcast(text);
      bus('ready').broadcast(text).listen(ignore);
      track(bus('receipt').request(1));
      await texts('.log .outcome').toContain('reached nobody: did you mean receipt?');
      await texts('.purpose').toEqual([expect.stringContaining('without calling respond')]);
      const clipped = await page
        .locator('.outcome, .type, .purpose, .badge, .times, .headings > *, .pane h2, .top-bar, body')
        .evaluateAll((all) =>
          all
            .filter((each) => each.scrollWidth > each.clientWidth + 1 && each.clientWidth > 0)
            .map((each) => each.textContent),
        );
      expect(clipped).toEqual([]);
      const timeline = page.locator('.keys .row', { hasText: 'receipt' }).locator('.timeline');
      const [whole, bar] = await Promise.all(
        [timeline, timeline.locator('[title^=idle]')].map((each) => each.boundingBox()),
      );
      expect(bar.x - whole.x).toBeLessThan(whole.width * 0.9);
    },
  );

  test('says when the viewer is gone or has another token, and reconnects', async () => {
    const { bus, viewer, texts } = await view();
    const { port, searchParams } = new URL(viewer.url);
    bus('before').listen(ignore);
    await texts('.keys .rows code').toEqual(['before']);
    await viewer.close();
    await texts('[role=alert]').toEqual([expect.stringContaining('not answering')]);
    await texts('.keys .rows code').toEqual(['before']);

    const stranger = await openViewer(bus, { port: Number(port) });
    onTestFinished(stranger.close);
    await texts('[role=alert]').toEqual([expect.stringContaining('another token')]);
    await stranger.close();

    bus('later').listen(ignore);
    onTestFinished((await openViewer(bus, { port: Number(port), token: searchParams.get('token') })).close);
    await texts('.keys .rows code').toEqual(['before', 'later']);
    await texts('[role=alert]').toEqual([]);
  });

  test('responds with 10,000 keys and 10,000 broadcasts a second, and says what it dropped', async () => {
    const { bus, page, texts } = await view();
    const handles = range(10_000).map((index) => bus(`sensor/${index}`).listen(ignore));
    const began = performance.now();
    let sent = 0;
    const timer = setInterval(() => {
      while (sent < (performance.now() - began) * 10)
        handles[sent % handles.length].broadcast({ reading: sent++ });
    }, 10);
    onTestFinished(() => clearInterval(timer));

    await texts('.log footer').toEqual([
      expect.stringMatching(/too fast to record.*Dropped from the history/),
    ]);
    await page.getByLabel('Search keys').fill('sensor/9999');
    await texts('.keys header .note').toEqual(['1 of 10,000']);
    await page.locator('.keys .rows .row').click();
    await texts('.chart header code').toEqual(['sensor/9999']);
    await page.getByLabel('Search keys').fill('');
    bus('needle').broadcast('in the haystack');
    await page.getByRole('button', { name: 'Problems' }).click();
    await texts('.log .payload').toEqual(['"in the haystack"']);
    expect(await page.locator('.row').count()).toBeLessThan(100);
  });
});
