import type { KeyOf, UntypedEvents } from './event-map.js';
import type { TimeoutOptions } from './handle-options.js';
import type { Handle, PatternHandle } from './handle.js';
import type { MatchingKeys, PatternOf, UsablePattern } from './pattern-keys.js';
import type { WhileGeneric } from './payload.js';
import type { SchemaMap } from './schemas.js';
import type { BusSettings } from './settings.js';
import type { Clock } from '../support/timer.js';

/**
 * The states of the built-in key chart in which a key exists.
 * @example const state: KeyState | undefined = bus.state('price');
 */
export type KeyState = 'idle' | 'active' | 'draining';

/** An XState machine, or its plain config. */
export interface Chart {
  readonly states?: object | undefined;
}

interface Machines {
  key?: Chart | undefined;
  wait?: Chart | undefined;
  response?: Chart | undefined;
}

/**
 * The options of `createBus`.
 * @example createBus({ maxQueued: 10_000, clock: new SimulatedClock() });
 */
export interface BusOptions extends BusSettings {
  /** Where timeouts and the charts' delays get their timers. */
  clock?: Clock | undefined;
  /**
   * What each broadcast of data passes, in order, before anybody hears it. The first pattern that matches a key gives its list.
   * @example createBus({ policies: { 'payment.*': [retry({ attempts: 3, delay: 100 }), bulkhead(4)] } });
   */
  policies?: Readonly<Record<string, readonly Chart[]>> | undefined;
  /** Your own versions of the charts in `quick-listener/machines`. */
  machines?: Machines | undefined;
  /**
   * Charts for the keys that match a pattern. The first match wins, and a kind that it lacks comes from `machines`.
   * @example createBus({ machinesFor: { 'session.*': { key: expireIdle(30_000) } } });
   */
  machinesFor?: Readonly<Record<string, Machines>> | undefined;
  /**
   * A Standard Schema for the data of each key, or `{ data, response }`. The event map is inferred from them.
   * @example createBus({ schemas: { 'order.place': Order, quote: { data: Ticker, response: Price } } });
   */
  schemas?: SchemaMap | undefined;
  /**
   * Called at each broadcast, and gives a function that runs the listeners in the sender's context. Default:
   * `AsyncLocalStorage`'s context, where the platform has it.
   * @example createBus({ captureContext() { const zone = Zone.current; return (task) => zone.run(task); } });
   */
  captureContext?: (() => (task: () => void) => unknown) | undefined;
}

/**
 * Entries under some of these names. Any name will do while the event map is a type parameter, and when it is `unknown`,
 * as it is in `Parameters<typeof createBus>`.
 */
type Entries<Events, Name extends string, Value> =
  | (string extends Name
      ? Readonly<Record<string, Value>>
      : [KeyOf<Events>] extends [never]
        ? Readonly<Record<string, Value>>
        : { readonly [Each in Name]?: Value })
  | WhileGeneric<Events, Readonly<Record<string, Value>>>;

/** The options that name keys, held to an event map. `Charts` is what an entry of `machinesFor` may hold. */
export interface KeyedOptions<Events, Charts = unknown> {
  /** What each broadcast of data passes, in order, before anybody hears it. The first pattern that matches wins. */
  policies?: Entries<Events, PatternOf<KeyOf<Events>>, readonly Chart[]> | undefined;
  /** Your own versions of the charts in `quick-listener/machines`. */
  machines?: (Machines & Charts) | undefined;
  // Released programs may share one literal between buses, so only a plain key is checked here.
  /** Charts for the keys that match a pattern. The first match wins, and a kind that it lacks comes from `machines`. */
  machinesFor?: Entries<Events, KeyOf<Events> | `${string}*${string}`, Machines & Charts> | undefined;
}

/** Leaves every key on the built-in chart, so that its states are known. */
export interface NoKeyChart {
  key?: undefined;
}

/**
 * What a bus, or one of its keys, holds now.
 * @example const { listeners, backlog } = bus.stats('job');
 */
export interface BusStats {
  keys: number;
  /** Callback listeners and streams that can still hear a broadcast. */
  listeners: number;
  /** Unsettled `waitFor…`, `request`, `requestAll`, `broadcastAndWait`, `settled` and `shutdown` calls. */
  waits: number;
  /** Broadcasts that have not had their turn. */
  queued: number;
  /** Events held for listeners that are paused or busy, for unread streams, and by charts. */
  backlog: number;
  /** Events dropped at a limit since the bus was made, or in the key's current life. */
  dropped: number;
}

/**
 * One policy of a key, and the top-level state of its chart.
 * @example const isDown = bus.policies('payment.charge').some(({ state }) => state === 'open');
 */
export interface PolicyState {
  name: string;
  state: string;
}

declare const eventMap: unique symbol;

// A mistyped key's error lists the valid keys only if one overload alone can take an argument like it, and
// if its type is written `keyof Events & string` and not as an alias.

/** No argument, or `null`. For anything else, `any` too, it has no parameter, so its overload is passed over. */
type AllKeys<Given extends unknown[]> = 0 extends 1 & Given[number]
  ? []
  : [Given] extends [[] | [null]]
    ? Given
    : [];

/** `null`, but unknown to inference, so that a key that may be `null` is taken for every key. */
type NullKey<Key> = [Key] extends [never] ? null : null;

/**
 * An event bus. Call it with a key, a list of keys, or nothing for all keys.
 * @example bus('greeting').listen((data) => console.log(data)).broadcast('Hello');
 */
export interface Bus<Events = UntypedEvents, State extends string = KeyState> {
  /**
   * Gives a handle on all keys.
   * @example bus().listen((data, _respond, event) => console.log(event.key, data), { passive: true });
   */
  <Given extends unknown[]>(...all: AllKeys<Given>): Handle<Events>;
  /**
   * Gives a handle on a key, on a list of keys, or for `null` on all.
   * @example bus('price').listen((price) => console.log(price)).broadcast(42);
   */
  <Key extends keyof Events & string = KeyOf<Events>>(
    key: Key | readonly Key[] | NullKey<Key>,
  ): Handle<Events, Key>;
  /** The same as calling the bus. */
  new <Given extends unknown[]>(...all: AllKeys<Given>): Handle<Events>;
  /** The same as calling the bus. */
  new <Key extends keyof Events & string = KeyOf<Events>>(
    key: Key | readonly Key[] | NullKey<Key>,
  ): Handle<Events, Key>;

  /**
   * Gives a handle that receives from the keys that match. `*` is one segment and `**` is none or more. Segments
   * are split at `separator`, by default `.`.
   * @example bus.matching('user.*').listen((data, _respond, event) => console.log(event.key, data));
   */
  matching<Pattern extends string, Separator extends string = '.'>(
    this: void,
    pattern: UsablePattern<Events, Pattern, NoInfer<Separator>>,
    options?: { separator?: Separator | undefined },
  ): PatternHandle<Events, MatchingKeys<Events, Pattern, NoInfer<Separator>>>;

  /**
   * Delivers what is queued before it returns. Inside a callback it does nothing, since the queue is already running.
   * @example process.on('exit', () => { bus('exit').broadcast(); bus.flush(); });
   */
  flush(this: void): void;
  /**
   * Resolves once nothing is queued and no callback is running. A callback that awaits it waits for itself.
   * @example await bus.settled({ timeout: 1000 });
   */
  settled(this: void, options?: TimeoutOptions): Promise<void>;
  /**
   * Waits as `settled` does, and then finishes every key. At its timeout it finishes them too, and rejects.
   * @example process.once('SIGTERM', () => bus.shutdown({ timeout: 10_000 }));
   */
  shutdown(this: void, options?: TimeoutOptions): Promise<void>;

  /** Only a type. Generic overloads are compared loosely, so without it a bus would pass for one with more keys. */
  readonly [eventMap]?: (key: KeyOf<Events>) => Handle<Events>;

  /** A fresh array of the keys that exist. */
  keys(this: void): KeyOf<Events>[];
  /** The state of a key's chart, or `undefined` if the key does not exist. */
  state(this: void, key: keyof Events & string): State | undefined;
  /** The key's policies in order, each in the state that the next broadcast would find it in. */
  policies(this: void, key: keyof Events & string): PolicyState[];
  /** Counts what one key holds. */
  stats(this: void, key: keyof Events & string): BusStats;
  /** Counts what the whole bus holds. */
  stats(this: void): BusStats;
  /** Changes `onUnhandledError`, `onUnheard` and the limits. */
  configure(this: void, settings: BusSettings): void;
  /** Sends an event of your own to the key's chart and policies. Returns `false` if it was for a key that does not exist. */
  send(
    this: void,
    key: keyof Events & string,
    event: string | { type: string; [field: string]: unknown },
  ): boolean;
}
