import assert from 'node:assert/strict';
import fc from 'fast-check';
import { portOf } from '../../src/bus/port.js';
import { WatchedSignal } from '../harness/watched-signal.js';
import { address, follow, forAll, key, keysOf, type NamedProperties } from './scene.js';

const member = fc.constantFrom(
  'listen',
  'read',
  'waitForNewData',
  'waitForNewEvent',
  'waitForResponse',
  'request',
);

export const finishingProperties: NamedProperties = {
  'done-removes-keys': forAll(
    { listeners: fc.array(address), to: address },
    async ({ listeners, to }, { bus }) => {
      const closed: number[] = [];
      listeners.forEach((on, index) => bus(on).listen(null, { onDone: () => closed.push(index) }));
      const isDone = (each: string): boolean => to === null || keysOf(to).includes(each);
      const others = bus.keys().filter((each) => !isDone(each));
      await bus(to).done();
      assert.deepEqual(bus.keys(), others);
      assert.deepEqual(
        closed,
        listeners.flatMap((on, index) => (to === null || keysOf(on).some(isDone) ? [index] : [])),
      );
    },
  ),

  'done-is-local': forAll({ on: key }, async ({ on }, { bus }) => {
    const heard: unknown[] = [];
    for (const bystander of [null, 'elsewhere'])
      bus(bystander).listen((data) => heard.push(data), { onDone: () => heard.push('done') });
    await bus(on).listen(null).done();
    await bus('elsewhere').broadcastAndWait('still here');
    assert.deepEqual(heard, ['still here', 'still here']);
  }),

  'done-never-deadlocks': forAll(
    { listeners: fc.array(fc.tuple(address, address, fc.boolean())), to: address },
    async ({ listeners, to }, { bus }) => {
      for (const [on, closes, isPaused] of listeners) {
        const awaitDone = (): Promise<void> => bus(closes).done();
        const handle = bus(on).listen(awaitDone, { onDone: awaitDone });
        if (isPaused) handle.pause().stream();
      }
      bus(to).broadcast(1);
      const twice = follow(Promise.all([bus(to).done(), bus(to).done()]));
      // Each `onDone` that awaits the next adds a few microtasks.
      for (const _ of listeners) await twice();
      assert.notEqual(await twice(), 'pending');
    },
  ),

  'nothing-lingers': forAll(
    { members: fc.array(fc.tuple(address, member)) },
    async ({ members }, { bus, clock }) => {
      const watched = new WatchedSignal();
      const { signal } = watched;
      const options = { signal, timeout: 10 };
      for (const [on, kind] of members) {
        if (kind === 'listen') bus(on).listen(() => {}, { signal });
        else if (kind === 'read') follow(bus(on).stream(options).next());
        else if (kind === 'request') follow(bus(on).request(1, options));
        else follow(bus(on)[kind as 'waitForResponse'](options));
      }
      await bus().done();
      const port = portOf(bus, 'nothing-lingers');
      assert.deepEqual([port.root(), port.children().length, clock.timers.size], [undefined, 0, 0]);
      // A stream that holds an unread event still answers to its signal.
      const holdsEvents = bus.stats().backlog > 0;
      assert.equal(watched.listeners.size > 0, holdsEvents);
    },
  ),
};
