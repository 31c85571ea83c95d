import type { KeyOf, UntypedEvents } from './event-map.js';
import type { Handle } from './handle.js';
import type { BusSettings } from './settings.js';
import type { Clock } from '../support/timer.js';

/** The states of the built-in key chart in which a key exists. */
export type KeyState = 'idle' | 'active' | 'draining';

/** An XState machine, or its plain config. */
export interface Chart {
  readonly states?: object | undefined;
}

/**
 * The options of `createBus`.
 * @example createBus({ maxQueued: 10_000, clock: new SimulatedClock() });
 */
export interface BusOptions extends BusSettings {
  /** Where timeouts and the charts' delays get their timers. */
  clock?: Clock | undefined;
  /** Your own versions of the charts in `quick-listener/machines`. */
  machines?: { key?: Chart | undefined; wait?: Chart | undefined; response?: Chart | undefined } | undefined;
}

/** What a bus holds now. */
export interface BusStats {
  keys: number;
  /** Callback listeners and streams that can still hear a broadcast. */
  listeners: number;
  /** Unsettled `waitFor…`, `request` and `broadcastAndWait` calls. */
  waits: number;
  /** Broadcasts that have not had their turn. */
  queued: number;
  /** Events held for paused listeners and unread streams. */
  backlog: number;
  /** Events that an `overflow` policy has dropped since the bus was made. */
  dropped: number;
}

/**
 * An event bus. Call it with a key, a list of keys, or nothing for all keys.
 * @example bus('greeting').listen((data) => console.log(data)).broadcast('Hello');
 */
export interface Bus<Events = UntypedEvents, State extends string = KeyState> {
  (...all: [] | [key: null]): Handle<Events>;
  <Key extends KeyOf<Events>>(key: Key | readonly Key[]): Handle<Events, Key>;
  (key: KeyOf<Events> | readonly KeyOf<Events>[] | null): Handle<Events>;
  new (...all: [] | [key: null]): Handle<Events>;
  new <Key extends KeyOf<Events>>(key: Key | readonly Key[]): Handle<Events, Key>;

  /** A fresh array of the keys that exist. */
  keys(this: void): KeyOf<Events>[];
  /** The state of a key's chart, or `undefined` if the key does not exist. */
  state(this: void, key: KeyOf<Events>): State | undefined;
  stats(this: void): BusStats;
  /** Changes `onUnhandledError` and the limits. */
  configure(this: void, settings: BusSettings): void;
  /** Sends a key one of the events that your own key chart adds. Returns `false` if the key does not exist. */
  send(this: void, key: KeyOf<Events>, event: string | { type: string; [field: string]: unknown }): boolean;
}
