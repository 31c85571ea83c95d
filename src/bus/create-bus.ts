import type { Bus, BusOptions, KeyState } from './api/bus.js';
import { brokenDuties } from './actors/chart-duties.js';
import { adoptMachines, nodesOf, type ChartKind, type Machines } from './actors/charts.js';
import { Core } from './parts.js';
import { badInput, describeCall } from './api/describe.js';
import { isObject } from './support/values.js';
import { QuickListenerTypeError } from './api/errors.js';
import type { UntypedEvents } from './api/event-map.js';
import { KeyHandle } from './handle.js';
import { INTERNALS, internalsOf, type Internals } from './port.js';
import type { KeyLife } from './keys/key-life.js';
import { createObserve } from './monitor.js';
import { readKeys, readOptions } from './api/options.js';
import type { BusSettings } from './api/settings.js';
import { systemClock } from './support/timer.js';

/** The events that only the bus and XState may send a key. */
const RESERVED_EVENT = /^(join|leave|done|drained|evict|xstate\..*)$/;

/** Makes a bus on machines that are taken as they are. */
export function assembleBus(options: BusOptions, machines: Machines): Bus {
  const core = new Core(options.clock ?? systemClock, machines);
  const internals: Internals = { core, observe: createObserve(core) };
  core.settings.apply(options);

  const lifeOf = (method: string, key: unknown): KeyLife | undefined => {
    if (typeof key !== 'string') throw badInput(`${method}(): the key`, 'a string', key);
    return core.keyring.newest(key);
  };

  // Not an arrow: it must work with `new`, and tell a missing key from an undefined one.
  function bus(key?: unknown): KeyHandle {
    return new KeyHandle(core, arguments.length === 0 ? null : readKeys(key));
  }

  return Object.assign(bus, {
    keys: () => [...core.keyring.lives.keys()],
    state: (key: string) => lifeOf('state', key)?.child.state,
    stats: () => ({ keys: core.keyring.lives.size, queued: core.queue.size, ...core.counts }),
    configure(settings: BusSettings) {
      core.settings.apply(readOptions('configure', settings));
      core.keyring.evictSurplus();
    },
    send(key: string, given: unknown) {
      const life = lifeOf('send', key);
      const event = (isObject(given) ? given : { type: given }) as { type: string };
      const own = [
        ...new Set(nodesOf(machines.key.root).flatMap((node) => [...node.transitions.keys()])),
      ].filter((type) => !RESERVED_EVENT.test(type));
      const matches = (type: string): boolean =>
        type.endsWith('*') ? event.type.startsWith(type.slice(0, -1)) : type === event.type;
      if (typeof event.type !== 'string' || RESERVED_EVENT.test(event.type) || !own.some(matches)) {
        const expected = `one that your key chart adds (${own.join(', ') || 'it adds none'})`;
        throw badInput(`${describeCall('send', [key])}: the event`, expected, event.type);
      }
      life?.child.send(event);
      return life !== undefined;
    },
    [INTERNALS]: internals,
  }) as unknown as Bus;
}

/**
 * Makes an isolated bus. `Events` maps each key to the type of its data.
 * @example
 * const bus = createBus<{ price: number; quote: WithResponse<string, number> }>();
 * bus('price').listen((price) => console.log(price.toFixed(2))).broadcast(42);
 */
export function createBus<Events = UntypedEvents>(
  options?: BusOptions & { machines?: { key?: undefined } | undefined },
): Bus<Events>;
export function createBus<Events = UntypedEvents>(
  options?: BusOptions,
): Bus<Events, KeyState | (string & {})>;
export function createBus(given?: BusOptions): Bus {
  const options = readOptions('createBus', given);
  const machines = adoptMachines(options.machines, (error) =>
    internalsOf(bus, 'createBus').core.report(error),
  );
  for (const kind of Object.keys(options.machines ?? {}) as ChartKind[]) {
    const broken = brokenDuties(kind, machines[kind]);
    if (broken.length > 0)
      throw new QuickListenerTypeError(`The ${kind} chart is refused: ${broken.join('; ')}.`);
  }
  const bus = assembleBus(options, machines);
  return bus;
}
