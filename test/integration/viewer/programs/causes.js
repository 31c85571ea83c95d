import { setTimeout as sleep } from 'node:timers/promises';
import { watched } from './watched.js';

const bus = watched();
bus('order').listen(async function charge(order) {
  // The second order overtakes the first.
  await sleep(order === 'first' ? 30 : 1);
  bus('paid').broadcast(`${String(order)} paid`);
});
bus('paid').listen(function ship(text) {
  bus('mail').broadcast(`${String(text)} mail`);
  bus('parcel').broadcast(`${String(text)} parcel`);
});
bus(['mail', 'parcel']).listen(() => {});

bus('order').broadcast('first').broadcast('second');
await sleep(5);
bus('mail').broadcast('newsletter');
