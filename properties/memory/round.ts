import type { Handle } from '../../src/index.js';
import { Driver, type BusFactory } from '../harness/driver.js';
import { runMicrotasks } from '../harness/microtasks.js';
import type { SimulatedClock } from '../harness/simulated-clock.js';
import type { Call } from '../programs/calls.js';

type AnyBus = ReturnType<BusFactory>;

/** What passes through a user's hands, and so could be kept. */
export const KEEPABLE = [
  'handle',
  'respond',
  'respond.signal',
  'event',
  'signal',
  'error',
  'stream',
] as const;

export type Keepable = (typeof KEEPABLE)[number];

/** One playing of a program, with handles of its own, on a bus that other rounds may be using too. */
export class Round {
  /** Each thing that the program was given or made, oldest first. */
  readonly things: [kind: Keepable, thing: unknown][] = [];
  readonly #handles: Handle[] = [];
  readonly #driver: Driver;
  readonly #clock: SimulatedClock;

  constructor(bus: AnyBus, clock: SimulatedClock) {
    const watched = new Proxy(bus, {
      apply: (_bus, _self, key: []) => this.#watch(bus(...key) as Handle),
      get: (_bus, name) =>
        name === 'matching'
          ? (...pattern: [string]) => this.#watch(bus.matching(...pattern) as unknown as Handle)
          : Reflect.get(bus, name),
    });
    this.#driver = new Driver(() => watched);
    this.#clock = clock;
  }

  async play(calls: readonly Call[]): Promise<void> {
    for (const call of calls) {
      if (call.op === 'advance') this.#clock.advance(call.milliseconds);
      else void this.#driver.perform(call);
      if (!call.sameTick) await runMicrotasks();
    }
    await runMicrotasks();
  }

  /** Ends all that the program began. Disposing runs callbacks, which may begin more. */
  async windUp(): Promise<void> {
    const { callbacks, trace } = this.#driver;
    for (let seen = -1; seen < trace.ordered.length;) {
      seen = trace.ordered.length;
      for (const handle of this.#handles) handle.dispose();
      callbacks.windUp();
      await runMicrotasks();
    }
  }

  #watch(handle: Handle): Handle {
    this.#handles.push(handle);
    this.things.push(['handle', handle]);
    const call = (name: string | symbol, parameters: unknown[]): unknown => {
      const { signal } = Object(parameters.at(-1)) as { signal?: AbortSignal };
      if (signal) this.things.push(['signal', signal]);
      if (name === 'listen' && parameters[0]) parameters[0] = this.#watchCallback(parameters[0] as never);
      const result: unknown = Reflect.apply(Reflect.get(handle, name), handle, parameters);
      if (name === 'stream' || name === 'events') this.things.push(['stream', result]);
      if (result instanceof Promise) result.catch((error: unknown) => this.things.push(['error', error]));
      return result;
    };
    return new Proxy(handle, {
      get:
        (_handle, name) =>
        (...parameters: unknown[]) =>
          call(name, parameters),
    });
  }

  #watchCallback(onData: (...parameters: unknown[]) => unknown): unknown {
    return (data: unknown, respond: { signal?: AbortSignal }, event: unknown) => {
      this.things.push(['respond', respond], ['event', event]);
      if (respond.signal) this.things.push(['respond.signal', respond.signal]);
      return onData(data, respond, event);
    };
  }
}
