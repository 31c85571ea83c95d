import { QuickListenerTimeoutError } from 'quick-listener';

/** One round of a shop's checkout. It ends with every key done. */
export async function runCheckout(bus, say) {
  const shelf = new Map([
    ['teapot', 3],
    ['kettle', 0],
  ]);
  const audited = [];

  // The null key hears every broadcast. A passive listener only watches, so requests do not wait for it.
  bus().listen((_data, _respond, event) => audited.push(event.key), {
    passive: true,
    onDone: () => say(`The audit log closes with ${audited.length} entries: ${audited.join(', ')}.`),
  });
  bus('stock').listen((item, respond) => respond(shelf.get(item)));
  bus('payment').listen(({ card }, respond) => {
    // This card's bank never answers.
    if (card !== 'unreachable') respond('approved');
  });
  bus('shipping').listen((item) => say(`The ${item} is shipped.`), {
    onDone: () => say('Shipping has nothing left to send.'),
  });

  async function order(item, card) {
    say(`A customer orders a ${item}.`);
    if ((await bus('stock').request(item)) === 0) return say(`The ${item} is sold out.`);
    try {
      await bus('payment').request({ item, card }, { timeout: 300 });
      bus('shipping').broadcast(item);
    } catch (error) {
      if (!(error instanceof QuickListenerTimeoutError)) throw error;
      say('The payment timed out.');
    }
  }

  await order('kettle', 'good');
  await order('teapot', 'unreachable');
  await order('teapot', 'good');

  bus('shipping').broadcast('last parcel');
  say('The shop shuts down, and first delivers what is queued.');
  await bus.shutdown({ timeout: 1000 });
}
