import type { BusOptions } from '../../src/index.js';
import { RecordedBus } from './recorded-bus.js';
import { Scribe } from './scribe.js';

/**
 * Writes the trace of one or more buses, through their public API alone.
 * @example
 * const recording = new Recording({ now: () => clock.now() });
 * const { bus } = recording.watch('server', createBus, { clock });
 * bus('a').broadcast(1);
 * await runMicrotasks();
 * recording.rest();
 * const broken = violations(recording.trace);
 */
export class Recording extends Scribe {
  readonly #buses = new Map<string, RecordedBus>();

  /** Makes a bus. Calls go to the result's `bus`, and a bridge takes its `plain`. */
  watch(
    name: string,
    createBus: (options: BusOptions) => unknown,
    options: BusOptions = {},
    countTimers?: () => number,
  ): Pick<RecordedBus, 'bus' | 'plain'> {
    const recorded = new RecordedBus(this, name, createBus, options, countTimers);
    this.#buses.set(name, recorded);
    return recorded;
  }

  /** Nothing more is expected of this bus. What it has counted as dropped stays counted. */
  crash(bus: string): void {
    const count = this.#buses.get(bus)?.holdings().dropped ?? 0;
    this.#buses.delete(bus);
    this.add({ type: 'lost', bus, count });
  }

  /** Call it whenever microtasks have run and no message is on its way. Most guarantees are judged here. */
  rest({ isFinal = false, heldElsewhere = 0 } = {}): void {
    this.noteAborts();
    const buses = Object.fromEntries([...this.#buses].map(([name, bus]) => [name, bus.holdings()]));
    this.add({ type: 'rest', time: this.options.now(), buses, heldElsewhere, isFinal });
  }
}
