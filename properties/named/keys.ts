import assert from 'node:assert/strict';
import fc from 'fast-check';
import { runMicrotasks } from '../harness/microtasks.js';
import { address, follow, forAll, key, keyList, meet, type NamedProperties } from './scene.js';

export const keyProperties: NamedProperties = {
  'keys-are-opaque': forAll(
    { keys: fc.uniqueArray(fc.oneof(key, fc.string({ unit: 'binary' }))) },
    async ({ keys }, { bus }) => {
      const heard: unknown[] = [];
      for (const each of keys) bus(each).listen((data) => heard.push([each, data]));
      for (const each of keys) bus(each).broadcast(each);
      await runMicrotasks();
      assert.deepEqual(
        heard,
        keys.map((each) => [each, each]),
      );
    },
  ),

  'null-key-fan-out': forAll({ addresses: fc.array(address) }, async ({ addresses }, { bus }) => {
    const overheard: unknown[] = [];
    bus().listen((data) => overheard.push(data));
    addresses.forEach((on, index) => bus(on).broadcast(index));
    await runMicrotasks();
    assert.deepEqual(overheard, [...addresses.keys()]);

    const reached: number[] = [];
    addresses.forEach((on, index) => bus(on).listen(() => reached.push(index)));
    bus().broadcast('to all');
    await runMicrotasks();
    assert.deepEqual(reached, [...addresses.keys()]);
  }),

  'key-isolation': forAll({ on: address, to: address }, async ({ on, to }, { bus }) => {
    let heard: unknown = 'pending';
    bus(on).listen((data) => (heard = data));
    const wait = follow(bus(on).waitForNewData());
    const read = follow(
      bus(on)
        .stream()
        .next()
        .then(({ value }) => value),
    );
    bus(to).broadcast('news');
    const expected = meet(on, to) ? 'news' : 'pending';
    assert.deepEqual([await wait(), await read(), heard], [expected, expected, expected]);
  }),

  'exactly-once': forAll(
    { shared: keyList, more: keyList, listens: fc.nat(3) },
    async ({ shared, more, listens }, { bus }) => {
      let calls = 0;
      const sameCallback = (): number => calls++;
      for (let count = 0; count < listens; count++) bus([...more, ...shared]).listen(sameCallback);
      bus([...shared, ...more]).broadcast(1);
      await runMicrotasks();
      assert.equal(calls, listens);
    },
  ),
};
