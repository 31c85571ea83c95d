import { setTimeout as sleep } from 'node:timers/promises';
import { createBus } from 'quick-listener';
import { circuitBreaker } from 'quick-listener/recipes';
import { openViewer } from 'quick-listener/viewer';
import { runCheckout } from './checkout.js';

// The failures below are meant, and the viewer shows them.
const bus = createBus({
  onUnhandledError() {},
  machinesFor: { bank: { key: circuitBreaker({ failures: 2, cooldown: 3000 }) } },
});
const { url } = await openViewer(bus, { name: 'shop' });
console.log(`The shop is running. Watch it at ${url}\nPress Ctrl+C to stop.`);

/** The hours before the checkout, with one of each thing that the viewer is there to find. */
async function openShop() {
  const prices = bus('price').listen(() => {}, { type: Number, name: 'priceTag' });
  const printer = bus('receipt').listen(({ total }) => bus('ledger').broadcast(total.toFixed(2)), {
    name: 'printer',
  });
  bus('ledger').listen(() => {}, { name: 'bookkeeper' });
  bus('search').listen(async function suggest(text, respond) {
    respond(await sleep(1500, [`${text}pot`, `${text} cosy`]));
  });
  const courier = bus('courier').waitForNewData({ timeout: 9000, onTimeout: () => 'late' });
  void bus('closing-time').waitForNewEvent();

  const doings = [
    () => prices.broadcast(24.5),
    () => bus('search').request('tea', { timeout: 5000 }),
    () => printer.broadcast({ order: 1041, total: 24.5 }),
    () => printer.broadcast({ order: 1042 }),
    () => printer.pause().broadcast({ order: 1043, total: 12 }),
    () => prices.broadcast('19.90'),
    () => bus('reciept').broadcast({ order: 1044, total: 8 }),
    () => printer.broadcast({ order: 1045, total: 31 }),
    () => bus('search').request('egg', { timeout: 5000 }),
    () => prices.broadcast(19.9).broadcast(21),
    () => printer.broadcast({ order: 1046, total: 21 }),
    () => courier,
    () => printer.resume(),
    () => prices.dispose(),
    () => bus('search').done(),
  ];
  for (const doing of doings) {
    await sleep(700);
    doing();
  }
}

/** A bank that is down for three calls, so that its breaker opens, fails one probe and closes at the next. */
async function useBank() {
  const moods = ['up', 'down', 'down', 'down', 'up', 'up'];
  const bank = bus('bank').listen(async function charge(_order, respond) {
    await sleep(600);
    respond(moods.shift() === 'up' ? 'approved' : new Error('The bank is down.'));
  });
  while (moods.length > 0) {
    await bank.request({ total: 24.5 }).catch(() => 'declined');
    await sleep(700);
  }
}

/** The bus with a pause before each request and the shutdown, so that a person can follow the checkout. */
function pacedBus(...key) {
  const { listen, broadcast, request } = bus(...key);
  return { listen, broadcast, request: (...values) => sleep(1000).then(() => request(...values)) };
}
pacedBus.shutdown = (options) => sleep(1500).then(() => bus.shutdown(options));

for (;;) {
  await Promise.all([openShop(), useBank()]);
  await runCheckout(pacedBus, () => {});
  await sleep(1500);
}
