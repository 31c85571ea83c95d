import { debounce, holdUntil, retry, throttle } from 'quick-listener/recipes';
import { watched } from './watched.js';

const bus = watched({
  machinesFor: {
    boot: { key: holdUntil('ready') },
    search: { key: debounce(1) },
    scroll: { key: throttle(1000) },
    pay: { response: retry({ attempts: 2, delay: 1 }) },
  },
});
for (const key of ['boot', 'search', 'scroll']) bus(key).listen(() => {});
let attempts = 0;
bus('pay').listen((_, respond) => respond(++attempts === 1 ? new Error('busy') : 'paid'));

bus('boot').broadcast('early');
bus('search').broadcast('te').broadcast('tea');
bus('scroll').broadcast('top').broadcast('bottom');
await bus('pay').request('card');
