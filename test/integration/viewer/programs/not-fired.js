import { setImmediate } from 'node:timers/promises';
import { never, watched } from './watched.js';

const bus = watched();
const on = (name, options, callback) => bus('price').listen(callback ?? (() => {}), { name, ...options });

on('healthy', {});
on('broken', {}, (price) => price.toFixed());
on('choosy', { where: (price) => price > 100 });
on('typed', { type: Number });
on('napping').pause();
on('busy', { concurrency: 1 }, never);
const hasty = on('hasty');
bus('price').broadcast(1);
await setImmediate();

bus('price').broadcast('19.90');
hasty.dispose();
on('tardy');

bus('ready').broadcast('too early');
bus('ready').listen(function start() {}); // start

bus('save')
  .listen(function store() {})
  .pause()
  .broadcast('kept back');
