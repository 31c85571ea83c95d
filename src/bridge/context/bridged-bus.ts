import { describeKeys } from '../../bus/api/describe.js';
import type { BusEvent, Keys } from '../../bus/api/event.js';
import type { Port } from '../../bus/port.js';
import { RecentMap } from '../support/recent-map.js';
import type { Carrier, PeerLocation } from '../transports/transport.js';
import { createAddress, type EventMessage, type Message } from '../wire/frame.js';
import type { LinkSettings } from './options.js';
import { SeenEvents } from './seen-events.js';
import { UnheardExplainer } from './unheard-explainer.js';

const MOST_TRANSPORTS = 100;

// A registered symbol, because two loaded copies of the package can bridge one bus.
const BRIDGED_BUS = Symbol.for('quick-listener.station');

export interface LinkNames {
  /** Names the link in a list, such as the viewer's. */
  readonly title: string;
  /** Follows "the bridge" in a sentence. */
  readonly label: string;
  /** Names its transport. */
  readonly medium: string;
}

/** What all the links of one bus share. */
export class BridgedBus {
  /** The `origin` of the events that start on this bus. */
  readonly address = createAddress();
  readonly seen = new SeenEvents();
  readonly explainer = new UnheardExplainer();
  /** The titles of its running links. */
  readonly titles = new Set<string>();
  /** Set while a link puts an event on the bus, so that the links can tell it from a local one. */
  arriving: { readonly message: EventMessage; readonly keys: Keys; readonly by: string } | undefined;
  /** For each broker's subject, the `bye` of the last link to close on it. An outage may have swallowed it. */
  readonly lastByes = new RecentMap<string, Message>(MOST_TRANSPORTS);
  /** For each channel, the peers of the last link to close on it. */
  readonly lastReaders = new RecentMap<string, PeerLocation[]>(MOST_TRANSPORTS);
  #lastEventId = 0;
  #lastOriginId = 0;

  constructor(port: Port) {
    port.explainAbsences((keys) => this.explainer.explain(keys));
  }

  /**
   * Numbers local events in the order in which they leave, with one number for all the links. Their own ids will not do:
   * a policy can let an event out after later ones, and a peer would then drop it as overtaken.
   */
  originIdOf({ id }: BusEvent): number {
    if (id !== this.#lastEventId) this.#lastOriginId++;
    this.#lastEventId = id;
    return this.#lastOriginId;
  }

  /** Names a new link, with a number if a running one is called the same. */
  nameLink({ label: medium, pairedPort }: Carrier, { name, keys }: LinkSettings): LinkNames {
    const carried = keys ? describeKeys(keys) : 'all keys';
    const title = name ?? `${medium}: ${carried}`;
    const label = name ? JSON.stringify(name) : `over ${pairedPort ? 'a ' : ''}${medium} for ${carried}`;
    let suffix = '';
    for (let number = 2; this.titles.has(title + suffix); number++) suffix = ` (${number})`;
    return { title: title + suffix, label: label + suffix, medium };
  }
}

export function bridgedBusOf(port: Port): BridgedBus {
  return ((port as Port & { [BRIDGED_BUS]?: BridgedBus })[BRIDGED_BUS] ??= new BridgedBus(port));
}
