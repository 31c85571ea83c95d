import { setTimeout as sleep } from 'node:timers/promises';
import { watched } from './watched.js';

const bus = watched();
for (let room = 0; room < 50; room++) bus(`room ${room}`).listen(function greet() {});
bus('visit').listen(function count() {});
bus('visit').listen((page) => (page === 0 ? sleep(160) : undefined), { name: 'render' });

for (let page = 0; page < 8; page++) {
  bus('theme').listen(function repaint() {}); // leak
  const handle = bus('theme').listen(function tidy() {});
  await bus('visit').broadcastAndWait(page);
  handle.dispose();
}
