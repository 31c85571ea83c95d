import { setTimeout as sleep } from 'node:timers/promises';
import { createBus } from 'quick-listener';
import { openViewer } from 'quick-listener/viewer';
import { runCheckout } from './checkout.js';

// The failures below are meant, and the viewer shows them.
const bus = createBus({ onUnhandledError() {} });
const { url } = await openViewer(bus, { name: 'shop' });
console.log(`The shop is running. Watch it at ${url}\nPress Ctrl+C to stop.`);

/** The hours before the checkout, with one of each thing that the viewer is there to find. */
async function openShop() {
  const prices = bus('price').listen(() => {}, { type: Number });
  const printer = bus('receipt').listen(({ total }) => total.toFixed(2));
  bus('search').listen(async (text, respond) => respond(await sleep(1500, [`${text}pot`, `${text} cosy`])));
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

/** The bus with a pause before each request and done(), so that a person can follow the checkout. */
function pacedBus(...key) {
  const handle = bus(...key);
  return {
    listen: (...values) => handle.listen(...values),
    broadcast: (data) => handle.broadcast(data),
    request: (...values) => sleep(1000).then(() => handle.request(...values)),
    done: () => sleep(1500).then(() => handle.done()),
  };
}

for (;;) {
  await openShop();
  await runCheckout(pacedBus, () => {});
  await sleep(1500);
}
