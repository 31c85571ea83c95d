import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';

const node = (...parameters) =>
  execFileSync(process.execPath, parameters, { encoding: 'utf8', timeout: 30_000 });

describe('the built package', () => {
  it('runs the checkout of npm start, and prints each transition as it happens', () => {
    expect(node('docs/examples/start.js')).toMatchInlineSnapshot(`
      "    key "stock": idle → active
          key "payment": idle → active
          key "shipping": idle → active
      A customer orders a kettle.
          request() on key "stock": pending → answered
      The kettle is sold out.
      A customer orders a teapot.
          request() on key "stock": pending → answered
          request() on key "payment": pending → timedOut
      The payment timed out.
      A customer orders a teapot.
          request() on key "stock": pending → answered
          request() on key "payment": pending → answered
      The teapot is shipped.
      The shop shuts down, and first delivers what is queued.
      The last parcel is shipped.
          key "stock": active → draining
          key "payment": active → draining
          key "shipping": active → draining
      The audit log closes with 7 entries: stock, stock, payment, stock, payment, shipping, shipping.
      Shipping has nothing left to send.
          key "stock": draining → done
          key "payment": draining → done
          key "shipping": draining → done
          shutdown(): pending → resolved
      Keys left: 0.
      "
    `);
  });

  it('lets a process exit while nothing timed is pending', () => {
    const program = `
      import { QuickListener } from 'quick-listener';
      QuickListener('a').listen((data, respond) => respond(data)).stream().next();
      QuickListener('b').waitForNewData();
      console.log(await QuickListener('a').request('answered', { timeout: 1e9 }));`;
    expect(node('--input-type=module', '--eval', program)).toBe('answered\n');
  });
});

describe("XState's development build", () => {
  it("has no warning for a bus, even one used inside an app's own action", () => {
    const program = `
      import { QuickListener } from 'quick-listener';
      import { createActor, createMachine } from 'xstate';
      console.warn = console.log;
      const entry = () => QuickListener('a').listen((data, respond) => respond(data)).request('quiet').then(console.log);
      createActor(createMachine({ entry })).start();
      await QuickListener().done();`;
    expect(node('--conditions=development', '--input-type=module', '--eval', program)).toBe('quiet\n');
  });
});
