import { badInput } from '../bus/api/describe.js';
import { createBus, type Bus } from '../index.js';
import { toData } from './arguments.js';
import { unheardError, warnOfLeak, withCode } from './complaints.js';
import { Courier } from './courier.js';
import { ListenerTable } from './listener-table.js';
import { listenerLimit, readOptions, type EmitterOptions } from './options.js';
import type { RawListener } from './subscription.js';
import type {
  AnyArguments,
  AnyListener,
  BusEventsOf,
  BusOf,
  EventsOfOption,
  FromBus,
  ListenerOf,
  Named,
  NameIn,
  PatternIn,
  SendableOf,
} from './types.js';

interface State {
  readonly courier: Courier;
  readonly table: ListenerTable;
  readonly ignoresErrors: boolean;
  maxListeners: number | undefined;
}

// A symbol and not a `#field`, which would fail on an emitter inside a reactive proxy.
const STATE = Symbol('state');

/** Node's `captureRejectionSymbol`. */
const REJECTION = Symbol.for('nodejs.rejection');

let defaultMaxListeners = 10;

/**
 * Node's `EventEmitter` on a bus. `Events` maps each name to its arguments. Without it, a typed `bus` gives the types.
 * @example
 * const emitter = new Emitter<{ moved: [x: number, y: number] }>();
 * emitter.on('moved', (x, y) => console.log(x + y)).emit('moved', 1, 2);
 */
export class Emitter<Events = FromBus, BusEvents = BusEventsOf<Events>> {
  /** How many listeners one name can have before a warning, unless `setMaxListeners` says otherwise. */
  static get defaultMaxListeners(): number {
    return defaultMaxListeners;
  }

  static set defaultMaxListeners(count: number) {
    defaultMaxListeners = readLimit('Emitter.defaultMaxListeners', count);
  }

  /** The bus that it runs on. */
  declare readonly bus: BusOf<Events, BusEvents>;

  constructor(options?: EmitterOptions<EventsOfOption<Events, BusEvents>>) {
    setUp(this, readOptions(options));
  }

  /**
   * Calls the listeners before it returns, and tells whether there were any. It throws what a listener threw, once the
   * others have run. Inside a listener it is queued, and delivered after the present event.
   */
  emit<Name extends NameIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    ...list: SendableOf<Events, BusEvents, Name>
  ): boolean {
    const { key, data, isHeard, failure } = prepareEmit(this, name, list);
    stateOf(this).courier.emit(key, data);
    if (failure) throw failure;
    return isHeard;
  }

  /** Emits, and resolves with what the listeners returned, once they have all finished. */
  async emitAsync<Name extends NameIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    ...list: SendableOf<Events, BusEvents, Name>
  ): Promise<AnyArguments> {
    const { key, data, failure } = prepareEmit(this, name, list);
    const results = await stateOf(this).courier.gather(key, data);
    if (failure) throw failure;
    return results;
  }

  /** Adds a listener after the others. */
  on<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    add(this, name, readListener('on', listener), false);
    return this;
  }

  /** The same as `on`. */
  addListener<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    add(this, name, readListener('addListener', listener), false);
    return this;
  }

  /** Adds a listener before the others. */
  prependListener<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    add(this, name, readListener('prependListener', listener), true);
    return this;
  }

  /** Adds a listener that is removed just before its first call. */
  once<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    this.on(name, wrapOnce(this, name, readListener('once', listener)));
    return this;
  }

  /** As `once`, but before the others. */
  prependOnceListener<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    this.prependListener(name, wrapOnce(this, name, readListener('prependOnceListener', listener)));
    return this;
  }

  /** Removes the last listener with this function. It still hears an `emit` that was called before. */
  off<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    remove(this, name, readListener('off', listener));
    return this;
  }

  /** The same as `off`. */
  removeListener<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
    listener: ListenerOf<Events, BusEvents, Name>,
  ): this {
    remove(this, name, readListener('removeListener', listener));
    return this;
  }

  /** Removes the listeners that this emitter added under a name, or with no argument under every name. */
  removeAllListeners(name?: PatternIn<Events, BusEvents>): this {
    if (arguments.length > 0) removeAllUnder(this, name);
    else {
      // The listeners of 'removeListener' go last, so that they hear of all the others.
      for (const each of stateOf(this).table.names())
        if (each !== 'removeListener') removeAllUnder(this, each);
      removeAllUnder(this, 'removeListener');
    }
    return this;
  }

  /** Listens to every event on the bus, ahead of the other listeners. The first argument is the event's name. */
  onAny(listener: AnyListener): this {
    stateOf(this).table.addAny(readListener('onAny', listener));
    return this;
  }

  /** Removes a listener that `onAny` added, or with no argument all of them. */
  offAny(listener?: AnyListener): this {
    stateOf(this).table.removeAny(listener === undefined ? undefined : readListener('offAny', listener));
    return this;
  }

  /** The functions that this emitter added for a name. */
  listeners<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
  ): ListenerOf<Events, BusEvents, Name>[] {
    return rawListenersOf(this, name).map(unwrap);
  }

  /** As `listeners`, but with the wrappers that `once` made. */
  rawListeners<Name extends PatternIn<Events, BusEvents>>(
    name: Named<Events, BusEvents, Name>,
  ): ListenerOf<Events, BusEvents, Name>[] {
    return rawListenersOf(this, name);
  }

  /** How many listeners this emitter added for a name, or how often it added one function. */
  listenerCount(name: PatternIn<Events, BusEvents>, listener?: Function): number {
    return rawListenersOf(this, name).filter((raw) => !listener || standsFor(raw, listener)).length;
  }

  /** The names that have listeners. */
  eventNames(): (string | symbol)[] {
    return stateOf(this).table.names();
  }

  /** Sets how many listeners one name can have before a warning. 0 is no limit. */
  setMaxListeners(count: number): this {
    stateOf(this).maxListeners = readLimit('setMaxListeners(): the count', count);
    return this;
  }

  /** How many listeners one name can have before a warning. */
  getMaxListeners(): number {
    return stateOf(this).maxListeners ?? defaultMaxListeners;
  }
}

// The helpers are functions and not methods, so that no name of a subclass can clash with them.

/** The methods that Node calls on the emitter itself, which a subclass may have overridden. */
interface Self {
  emit(name: unknown, ...list: unknown[]): unknown;
  removeListener(name: unknown, listener: AnyListener): unknown;
  getMaxListeners(): number;
  [REJECTION]?(error: unknown, name: unknown, ...list: unknown[]): unknown;
}

function setUp(emitter: object, options: EmitterOptions): State {
  const {
    bus = createBus(),
    wildcard,
    delimiter = '.',
    ignoreErrors,
    maxListeners,
    captureRejections,
  } = options;
  const courier = Courier.of(bus as Bus);
  const onRejection = captureRejections ? captureRejection.bind(undefined, emitter as Self) : undefined;
  const table = new ListenerTable(emitter, courier, wildcard ? delimiter : undefined, onRejection);
  const state: State = { courier, table, ignoresErrors: ignoreErrors === true, maxListeners };
  // Neither shows in a log or in JSON. A reactive proxy leaves a sealed object alone.
  Object.defineProperties(emitter, {
    bus: { value: bus, writable: true, configurable: true },
    [STATE]: { value: Object.seal(state) },
  });
  return state;
}

/** As with Node's, an object can inherit the methods without ever calling the constructor. */
const stateOf = (emitter: object): State => (emitter as { [STATE]?: State })[STATE] ?? setUp(emitter, {});

const unwrap = (raw: RawListener): RawListener => raw.listener ?? raw;

const standsFor = (raw: RawListener, listener: unknown): boolean =>
  raw === listener || raw.listener === listener;

/** The lists that have been warned of. A list lasts until its name has no listener. */
const crowded = new WeakSet<object>();

function readListener(method: string, listener: unknown): RawListener {
  if (typeof listener === 'function') return listener as RawListener;
  throw withCode('ERR_INVALID_ARG_TYPE', badInput(`${method}(): the listener`, 'a function', listener));
}

function readLimit(subject: string, count: number): number {
  const [expected, accepts] = listenerLimit;
  if (accepts(count)) return count;
  throw withCode('ERR_OUT_OF_RANGE', badInput(subject, expected, count));
}

function rawListenersOf(emitter: object, name: unknown): RawListener[] {
  const { table } = stateOf(emitter);
  return table.matching(table.readName(name)).map(({ plan }) => plan.listener);
}

function prepareEmit(
  emitter: Self,
  given: unknown,
  list: unknown[],
): { key: string; data: unknown; isHeard: boolean; failure: unknown } {
  const { courier, table, ignoresErrors } = stateOf(emitter);
  const name = table.readName(given);
  // It is known by its description, since a browser cannot import it from node:events.
  const errorMonitor =
    name === 'error' && table.names().find((each) => String(each) === 'Symbol(events.errorMonitor)');
  if (errorMonitor) emitter.emit(errorMonitor, ...list);
  const key = table.keyToEmit(name);
  const isHeard = table.hears(name) || courier.hasListenerOn(key);
  const failure = name === 'error' && !isHeard && !ignoresErrors && unheardError(list[0]);
  return { key, data: toData(list), isHeard, failure };
}

function captureRejection(emitter: Self, error: unknown, name: unknown, list: unknown[]): void {
  if (emitter[REJECTION]) emitter[REJECTION](error, name, ...list);
  // Emitting it again would never end.
  else if (name === 'error') throw error;
  else emitter.emit('error', error);
}

function add(emitter: Self, given: unknown, listener: RawListener, isPrepended: boolean): void {
  const { table } = stateOf(emitter);
  const name = table.readName(given);
  if (table.under('newListener').length > 0) emitter.emit('newListener', given, unwrap(listener));
  table.add(name, listener, isPrepended);
  const all = table.under(name);
  const limit = emitter.getMaxListeners();
  if (limit === 0 || all.length <= Math.max(limit, 1) || crowded.has(all)) return;
  crowded.add(all);
  warnOfLeak(emitter, name, all.length);
}

function remove(emitter: Self, given: unknown, listener: RawListener): void {
  const { table } = stateOf(emitter);
  const name = table.readName(given);
  const subscription = table.under(name).findLast(({ plan }) => standsFor(plan.listener, listener));
  if (!subscription) return;
  table.remove(name, subscription);
  if (table.under('removeListener').length > 0) emitter.emit('removeListener', given, unwrap(listener));
}

function removeAllUnder(emitter: Self, given: unknown): void {
  const { table } = stateOf(emitter);
  const name = table.readName(given);
  for (const subscription of table.under(name).toReversed()) {
    if (table.under('removeListener').length > 0) emitter.removeListener(given, subscription.plan.listener);
    else table.remove(name, subscription);
  }
}

function wrapOnce(emitter: Self, name: unknown, listener: RawListener): AnyListener {
  let hasFired = false;
  const wrapper = (...list: unknown[]): unknown => {
    if (hasFired) return undefined;
    hasFired = true;
    emitter.removeListener(name, wrapper);
    return Reflect.apply(listener, emitter, list);
  };
  return Object.assign(wrapper, { listener });
}
