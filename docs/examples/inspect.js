import { setTimeout as sleep } from 'node:timers/promises';
import { createBus } from 'quick-listener';
import { bulkhead, circuitBreaker, retry, throttle } from 'quick-listener/recipes';
import { openViewer } from 'quick-listener/viewer';
import { runCheckout } from './checkout.js';

// The failures below are meant, and the viewer shows them.
const bus = createBus({
  onUnhandledError() {},
  policies: {
    bank: [retry({ attempts: 2, delay: 400 }), bulkhead(2), circuitBreaker({ failures: 3, cooldown: 3000 })],
    price: [throttle(500)],
  },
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
  bus('refund').listen(() => {}, { name: 'payBack' });
  bus('search').listen(async function suggest(text, respond) {
    respond(await sleep(1500, [`${text}pot`, `${text} cosy`]));
  });
  const courier = bus('courier').waitForNewData({ timeout: 9000, onTimeout: () => 'late' });
  void bus('closing-time').waitForNewEvent();

  const showPrices = (...amounts) => amounts.forEach((amount) => prices.broadcast(amount));
  const print = (receipt) => printer.broadcast(receipt);
  const search = (text) => bus('search').request(text, { timeout: 5000 });
  const doings = [
    () => showPrices(24.5),
    () => search('tea'),
    () => print({ order: 1041, total: 24.5 }),
    () => print({ order: 1042 }),
    () => printer.pause() && print({ order: 1043, total: 12 }),
    () => showPrices('19.90'),
    () => bus('reciept').broadcast({ order: 1044, total: 8 }),
    () => print({ order: 1045, total: 31 }),
    () => search('egg'),
    () => showPrices(19.9, 21),
    () => print({ order: 1046, total: 21 }),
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

/**
 * Three customers pay at once, so the bulkhead holds one. Then the bank is down for a while: payments are tried again,
 * the breaker opens and refuses them, and a later probe closes it.
 */
async function useBank() {
  const moods = ['up', 'up', 'up', 'down', 'down', 'down', 'down', 'up', 'up'];
  const bank = bus('bank').listen(async function charge(_order, respond) {
    await sleep(600);
    respond(moods.shift() === 'up' ? 'approved' : new Error('The bank is down.'));
  });
  const pay = (total) => bank.request({ total }).catch(() => 'declined');
  await Promise.all([24.5, 12, 31].map(pay));
  while (moods.length > 0) {
    await pay(21);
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
