import { execFileSync } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { bundle } from '../../bench/size.js';
import { launchChromium } from '../chromium.js';

it("runs each callback in its sender's zone through captureContext, in Chromium", async () => {
  const { code } = await bundle(`
    import 'zone.js';
    import { createBus } from 'quick-listener';

    window.zonesSeen = (isCaptured) => {
      const captureContext = () => {
        const zone = Zone.current;
        return (task) => zone.run(task);
      };
      const bus = createBus(isCaptured ? { captureContext } : {});
      const names = [];
      const see = () => names.push(Zone.current.name);
      const as = (name, call) => Zone.root.fork({ name }).run(call);
      bus('k').listen(see, { onDone: see });
      as('alice', () => bus('k').broadcast());
      as('bob', () => bus('k').broadcast());
      return as('carol', () => bus('k').done()).then(() => names);
    };`);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.addScriptTag({ content: code });
  const seen = (isCaptured) => page.evaluate(`(async () => await zonesSeen(${isCaptured}))()`);
  expect(await seen(true)).toEqual(['alice', 'bob', 'carol']);
  expect(await seen(false)).toEqual(['alice', 'alice', 'alice']);
});

const LOADS = {
  rxjs: `const { from } = await import('rxjs');`,
  polyfill: `Symbol.observable = Symbol('observable');`,
  bus: `const { createBus } = await import('quick-listener');`,
};

it.each([
  ['rxjs', 'polyfill', 'bus'],
  ['bus', 'polyfill', 'rxjs'],
  ['polyfill', 'rxjs', 'bus'],
  ['rxjs', 'bus', 'polyfill'],
])('lets RxJS unsubscribe after loading %s, %s and %s', (...order) => {
  const program = `${order.map((name) => LOADS[name]).join('\n')}
    const bus = createBus();
    const subscription = from(bus('k')).subscribe();
    const before = bus.stats().listeners;
    subscription.unsubscribe();
    console.log(JSON.stringify([before, bus.stats().listeners]));`;
  expect(JSON.parse(execFileSync(process.execPath, ['--input-type=module', '--eval', program]))).toEqual([
    1, 0,
  ]);
});
