import { chooseCharts, choosePolicies, type ChartChoice, type PolicyChoice } from './actors/chart-choice.js';
import type { Charts } from './actors/charts.js';
import type { Bus, BusOptions, KeyedOptions, KeyState, NoKeyChart } from './api/bus.js';
import { badInput } from './api/describe.js';
import type { UntypedEvents } from './api/event-map.js';
import { readKeys, readOptions } from './api/options.js';
import type { EventsFor, SchemaMap, SchemasOption } from './api/schemas/types.js';
import type { BusSettings } from './api/settings.js';
import { KeyHandle } from './handle.js';
import { Scope } from './members/scope.js';
import { sendOwnEvent } from './own-events.js';
import { Parts, PARTS, partsOf } from './parts.js';
import { ReceivingHandle } from './receiving-handle.js';
import { countAll, countOn } from './stats.js';
import { INSPECT } from './support/symbols.js';
import { isObject } from './support/values.js';
import { QuietWait } from './waits/quiet-wait.js';
import { makeCall, type DeadlineOptions } from './waits/call.js';

/** Makes a bus on charts that have been adopted already, with no further check of them or of the options. */
export function assembleBus(options: BusOptions, charts: Charts | ChartChoice, policies?: PolicyChoice): Bus {
  const chartFor: ChartChoice = typeof charts === 'function' ? charts : (kind) => charts[kind];
  const parts = new Parts(options, chartFor, policies);
  const { settings, keyTable } = parts;
  settings.apply(options);

  const readText = (subject: string, text: unknown): string => {
    if (typeof text !== 'string') throw badInput(subject, 'a string', text);
    return text;
  };

  // Not an arrow: it must work with `new`, and tell a missing key from an undefined one.
  function bus(key?: unknown, second?: unknown, third?: unknown): KeyHandle {
    // `bus('a', 'b')` is a mistake, but `keys.map(bus)` is not: it passes an index, as a Set's `forEach` passes itself.
    if (second !== undefined && typeof second !== 'number' && !isObject(third))
      throw badInput("A bus's second argument", "left out, as in bus(['a', 'b']).listen(callback)", second);
    return new KeyHandle(parts, arguments.length === 0 ? null : readKeys(key));
  }

  const waitForQuiet = (method: 'settled' | 'shutdown') => (given?: DeadlineOptions) =>
    makeCall(parts, new Scope(null), method, given, (call) => new QuietWait(call));

  return Object.assign(bus, {
    flush() {
      // A chart in the middle of a step could not judge a broadcast.
      if (parts.registry.stepsUnderWay === 0) parts.queue.flush();
    },
    settled: waitForQuiet('settled'),
    shutdown: waitForQuiet('shutdown'),
    keys: () => [...keyTable.lives.keys()],
    state: (key: unknown) => keyTable.newest(readText('state(): the key', key))?.child.state,
    stats(this: unknown, key?: unknown) {
      // Detached, as in `promise.then(bus.stats)`, it is handed values that are not meant for it.
      const isForAll = key === undefined || (!this && typeof key !== 'string');
      return isForAll ? countAll(parts) : countOn(readText('stats(): the key', key), parts);
    },
    matching(pattern: unknown, given?: { separator?: string }) {
      const text = readText('matching(): the pattern', pattern);
      const { separator = '.' } = readOptions('matching', given);
      return new ReceivingHandle(parts, null, { text, separator });
    },
    configure(changes: BusSettings) {
      settings.apply(readOptions('configure', changes));
      keyTable.evictSurplus();
      parts.policies?.evictSurplus();
    },
    send: (key: unknown, event: unknown) => sendOwnEvent(parts, readText('send(): the key', key), event),
    policies(key: unknown) {
      const text = readText('policies(): the key', key);
      return parts.policies?.list(text).map(({ name, state }) => ({ name, state })) ?? [];
    },
    [INSPECT]: () => `[Bus ${JSON.stringify(countAll(parts))}]`,
    [PARTS]: () => parts,
  }) as unknown as Bus;
}

/** `BusOptions`, with the options that name keys held to the bus's event map. */
type OptionsFor<Events, Schemas, Charts = unknown> = Omit<
  BusOptions,
  'schemas' | keyof KeyedOptions<Events>
> &
  SchemasOption<Events, Schemas> &
  KeyedOptions<NoInfer<EventsFor<Events, Schemas>>, Charts>;

/**
 * Makes an isolated bus. `Events` maps each key to the type of its data.
 * @example
 * const bus = createBus<{ price: number; quote: WithResponse<string, number> }>();
 * bus('price').listen((price) => console.log(price.toFixed(2))).broadcast(42);
 */
export function createBus<Events = UntypedEvents, Schemas extends SchemaMap = SchemaMap>(
  options?: OptionsFor<Events, Schemas, NoKeyChart>,
): Bus<EventsFor<Events, Schemas>>;
export function createBus<Events = UntypedEvents, Schemas extends SchemaMap = SchemaMap>(
  options?: OptionsFor<Events, Schemas>,
): Bus<EventsFor<Events, Schemas>, KeyState | (string & {})>;
export function createBus(given?: object): Bus {
  const options = readOptions<BusOptions>('createBus', given);
  const report = (error: unknown): void => partsOf(bus, 'createBus').monitor.report(error);
  const bus = assembleBus(options, chooseCharts(options, report), choosePolicies(options, report));
  return bus;
}
