import type { Keys } from '../bus/api/event.js';
import { createAddress, type EventMessage } from './wire/frame.js';
import { RecentMap } from './recent-map.js';

const MOST_MARKS = 10_000;

// A registered symbol, because two loaded copies of the package can bridge one bus.
const BRIDGED_BUS = Symbol.for('quick-listener.station');

/** What all the bridges of one bus share: its name, and what has come in by any of them. */
export class BridgedBus {
  readonly address = createAddress();
  /** Set while a link puts an event on the bus, so that the links can tell it from a local one. */
  arriving: { readonly message: EventMessage; readonly keys: Keys; readonly by: object } | undefined;
  /**
   * The newest id from each bus, key by key. One mark for a whole bus would lose events when two bridges
   * carry different keys at different speeds.
   */
  readonly #marks = new RecentMap<string, number>(MOST_MARKS);

  /** Tells whether an event is new here, and not one that started here or has come by another route. */
  admit({ origin, originId }: EventMessage, keys: Keys): boolean {
    if (origin === this.address) return false;
    const names = keys?.map((key) => `${origin}:${key}`) ?? [origin];
    for (const name of names) if ((this.#marks.get(name) ?? -1) >= originId) return false;
    for (const name of names) this.#marks.set(name, originId);
    return true;
  }
}

export function bridgedBusOf(port: object): BridgedBus {
  return ((port as { [BRIDGED_BUS]?: BridgedBus })[BRIDGED_BUS] ??= new BridgedBus());
}
