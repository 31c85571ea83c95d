import type { BusEvent, Keys } from '../api/event.js';
import type { Settings } from '../api/settings.js';
import { LinkedList, type Link } from '../support/linked-list.js';
import { matcherOf } from '../support/patterns.js';
import { Audience, type Placed } from './audience.js';
import type { Delivery } from './delivery.js';

/** One handle's `retain(count)` on one key, a pattern or the null key. */
export interface Retainer extends Placed {
  count: number;
  /** The id of the first broadcast after the latest `retain` call. A done event from before that call does not end it. */
  renewed: number;
  dispose(): void;
}

/** A retained event, and who has had it if a chart held it. */
export type Retained = Pick<Delivery, 'event' | 'handedTo'>;

type Where = Pick<Placed, 'keys' | 'pattern'>;

interface Store {
  readonly events: LinkedList<Retained>;
  /** Its place among the keys that nobody retains by name. */
  link?: Link<string> | undefined;
}

/** The data events that a bus keeps for late listeners. */
export class Retention {
  readonly retainers = new Audience<Retainer>();
  /** Each is told the keys of every call of `retain`. */
  readonly watchers = new Set<(keys: Keys) => void>();
  readonly #stores = new Map<string, Store>();
  /** The keys that only a pattern or the null key retains. There can be any number, so the oldest are cleared. */
  readonly #unnamed = new LinkedList<string>();

  constructor(
    private readonly settings: Settings,
    private readonly counts: { dropped: number },
  ) {}

  get isInUse(): boolean {
    return this.retainers.everyone.size > 0;
  }

  /** Keeps data on each of its keys that is retained and open. A request is never kept, since a late answer would be useless. */
  keep(delivery: Delivery, isOpen?: (key: string) => boolean): void {
    const { event, handedTo, completion } = delivery.root;
    if (event.type !== 'data' || completion?.caller) return;
    for (const key of event.keys ?? new Set([...this.retainers.byKey.keys(), ...this.#stores.keys()])) {
      if (isOpen?.(key) === false || !this.#retainersOf(key).some(({ since }) => since <= event.id)) continue;
      const store = this.#stores.get(key) ?? { events: new LinkedList() };
      this.#stores.set(key, store);
      store.events.add({ event, handedTo });
      this.#trim(key);
      delivery.record('taken');
    }
  }

  /** Lets go of what is no longer wanted at an address. */
  trim(where: Where): void {
    for (const key of this.#keysAt(where)) this.#trim(key);
  }

  latest({ keys, pattern }: Where): BusEvent | undefined {
    const matches = matcherOf(pattern);
    let latest: BusEvent | undefined;
    // Newer keys tend to have newer events, so starting with them spares most of the pattern matching.
    for (const key of keys ?? [...this.#stores.keys()].reverse()) {
      const event = this.#stores.get(key)?.events.last?.item?.event;
      if (event && event.id > (latest?.id ?? 0) && matches(key)) latest = event;
    }
    return latest;
  }

  /** The turn of a done event. */
  finish({ keys, id }: BusEvent): void {
    for (const key of keys ?? this.#stores.keys()) this.#remove(key);
    for (const [retainer] of this.retainers.of(keys)) {
      if (retainer.renewed <= id && (retainer.keys || !keys)) retainer.dispose();
    }
  }

  /** What is retained at an address, oldest first, each with the key that it is heard on. */
  find(where: Where): [Retained, key: string | null][] {
    const found = new Map<number, [Retained, string | null]>();
    const matches = matcherOf(where.pattern);
    const isAddressed = (key: string): boolean => where.keys?.includes(key) ?? matches(key);
    for (const key of this.#keysAt(where)) {
      for (const retained of this.#stores.get(key)?.events ?? []) {
        found.set(retained.event.id, [retained, retained.event.keys?.find(isAddressed) ?? null]);
      }
    }
    return [...found.values()].sort(([first], [second]) => first.event.id - second.event.id);
  }

  #keysAt({ keys, pattern }: Where): readonly string[] {
    return keys ?? [...this.#stores.keys()].filter(matcherOf(pattern));
  }

  #retainersOf(key: string): Retainer[] {
    return this.retainers.listsOn(key).flatMap((list) => list.toArray());
  }

  #trim(key: string): void {
    const { settings, counts } = this;
    const store = this.#stores.get(key);
    if (!store) return;
    const wanted = this.#retainersOf(key).reduce((most, { count }) => Math.max(most, count), 0);
    while (store.events.size > Math.min(wanted, settings.maxBacklog)) store.events.shift();
    if (store.events.size === 0) return void this.#remove(key);
    if (this.retainers.byKey.has(key)) return this.#unlink(store);
    store.link ??= this.#unnamed.add(key);
    while (this.#unnamed.size > settings.maxBacklog)
      counts.dropped += this.#remove(this.#unnamed.first?.item as string);
  }

  /** Tells how many events went. */
  #remove(key: string): number {
    const store = this.#stores.get(key);
    if (store) this.#unlink(store);
    this.#stores.delete(key);
    return store?.events.size ?? 0;
  }

  #unlink(store: Store): void {
    if (store.link) this.#unnamed.remove(store.link);
    store.link = undefined;
  }
}
