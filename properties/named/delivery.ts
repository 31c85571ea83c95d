import assert from 'node:assert/strict';
import fc from 'fast-check';
import { runMicrotasks } from '../harness/microtasks.js';
import { address, follow, forAll, meet, type NamedProperties } from './scene.js';

const primitiveType = fc.constantFrom(String, Number, Boolean, BigInt, Symbol);

export const deliveryProperties: NamedProperties = {
  fifo: forAll(
    { listeners: fc.array(address), broadcasts: fc.array(address) },
    async ({ listeners, broadcasts }, { bus, scheduler }) => {
      const calls: unknown[] = [];
      listeners.forEach((on, listener) =>
        bus(on).listen((broadcast) => {
          calls.push([broadcast, listener]);
          // It stays pending, and holds nobody up.
          return scheduler.schedule(Promise.resolve());
        }),
      );
      broadcasts.forEach((to, broadcast) => bus(to).broadcast(broadcast));
      await runMicrotasks();
      const inOrder = broadcasts.flatMap((to, broadcast) =>
        listeners.flatMap((on, listener) => (meet(on, to) ? [[broadcast, listener]] : [])),
      );
      assert.deepEqual(calls, inOrder);
    },
  ),

  'payload-untouched': forAll(
    { data: fc.anything({ withMap: true, withDate: true, withNullPrototype: true }) },
    async ({ data }, { bus }) => {
      const payloads = [data, Promise.resolve(data)];
      const heard: unknown[] = [];
      bus('a').listen((each) => heard.push(each));
      for (const payload of payloads) bus('a').broadcast(payload);
      await runMicrotasks();
      payloads.forEach((payload, index) => assert.equal(heard[index], payload));
      assert.equal(Object.isFrozen(data), Object(data) !== data);
    },
  ),

  'type-mismatch-gives-null': forAll(
    { type: primitiveType, values: fc.array(fc.anything({ withBigInt: true })) },
    async ({ type, values }, { bus }) => {
      const passes = (value: unknown): boolean => typeof value === type.name.toLowerCase();
      const typed: unknown[] = [];
      const guarded: unknown[] = [];
      bus('a').listen((data) => typed.push(data), { type });
      bus('a').listen((data) => guarded.push(data), { guard: passes });
      for (const value of values) bus('a').broadcast(value);
      await runMicrotasks();
      const expected = values.map((value) => (passes(value) ? value : null));
      assert.deepEqual([typed, guarded], [expected, expected]);
    },
  ),

  'failure-isolation': forAll({ fail: fc.array(fc.boolean()) }, async ({ fail }, { bus, unhandled }) => {
    const called: number[] = [];
    fail.forEach((throws, index) =>
      bus('a').listen(() => {
        called.push(index);
        if (throws) throw new Error(`${index}`);
      }),
    );
    bus('a').broadcast(1);
    await runMicrotasks();
    assert.deepEqual(called, [...fail.keys()]);
    assert.deepEqual(
      unhandled,
      called.filter((index) => fail[index]).map((index) => new Error(`${index}`)),
    );
  }),

  'wait-for-exit': forAll({ fail: fc.array(fc.boolean()) }, async ({ fail }, { bus, scheduler }) => {
    for (const throws of fail) {
      bus('a').listen(async () => {
        await scheduler.schedule(Promise.resolve());
        if (throws) throw new Error('failed');
      });
    }
    const handle = bus('a');
    const exit = follow(handle.broadcastAndWait(1));
    for (let running = fail.length; running > 0; running--) {
      assert.equal(await exit(), 'pending');
      await scheduler.waitNext(1);
    }
    assert.equal(await exit(), fail.includes(true) ? 'AggregateError' : handle);
  }),
};
