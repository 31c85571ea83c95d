import { expect, onTestFinished, test } from 'vitest';
import { Consumer } from '../consumer.js';

const PROGRAM = `
import { createBus } from 'quick-listener';
import { useLatest, useListener } from 'quick-listener/vue';
import { effectScope, version } from 'vue';

const bus = createBus();
const heard = [];
const scope = effectScope();
const latest = scope.run(() => {
  useListener(bus('price'), (price) => heard.push(price));
  return useLatest(bus('price'), 0);
});
await bus('price').broadcastAndWait(42);
scope.stop();

// What <script setup> does after an await, during which its component was unmounted.
scope.on();
useListener(bus('price'), () => {});
scope.off();

console.log(JSON.stringify({ version, heard, latest: latest.value, listeners: bus.stats().listeners }));
`;

test('the hooks listen, and end with their scope, on the oldest Vue that is supported', () => {
  const consumer = new Consumer();
  onTestFinished(() => consumer.remove());
  consumer.install(consumer.pack(), 'vue@3.5.0');
  const printed = consumer.node(consumer.write('app.js', PROGRAM));
  expect(JSON.parse(printed)).toEqual({ version: '3.5.0', heard: [42], latest: 42, listeners: 0 });
});
