import type { Bus, BusEvent, BusOptions } from '../../src/index.js';
import { overriding, recordHandle, type Methods } from './recorded-handle.js';
import type { Scribe } from './scribe.js';
import type { Holdings } from './trace.js';

type AnyBus = Bus<Record<string, unknown>, string>;

interface Settings {
  maxBacklog?: number | undefined;
  maxIdleKeys?: number | undefined;
  onUnheard?: ((event: BusEvent, reason: string) => unknown) | undefined;
  onUnhandledError?: ((error: unknown, event?: BusEvent) => unknown) | undefined;
}

const DEFAULTS = { maxBacklog: 100_000, maxIdleKeys: 1_000 };

/** A bus, and a stand-in for it that records each call and passes it on. */
export class RecordedBus {
  readonly plain: AnyBus;
  readonly bus: AnyBus;
  running = 0;
  /** The bounds of the backlogs that receivers have asked for. */
  ownBounds = 0;
  #maxIdleKeys = DEFAULTS.maxIdleKeys;
  /** Lowering it empties no backlog, so the highest counts. */
  #maxBacklog: number;
  #holders = 0;

  constructor(
    readonly scribe: Scribe,
    readonly name: string,
    createBus: (options: BusOptions) => unknown,
    options: BusOptions,
    readonly countTimers?: () => number,
  ) {
    this.#maxBacklog = options.maxBacklog ?? DEFAULTS.maxBacklog;
    const settings = this.#watched({
      onUnheard: undefined,
      onUnhandledError: undefined,
      ...(options as Settings),
    });
    const plain = (this.plain = createBus(settings as BusOptions) as AnyBus);
    const methods = plain as unknown as Methods;
    const overrides = {
      configure: (given: Settings) => plain.configure(this.#watched(given) as BusOptions),
      shutdown: (given?: object) => scribe.within('shutdown()', () => plain.shutdown(given)),
      matching: (text: string, given?: { separator?: string }) =>
        recordHandle(this, methods.matching?.(text, given) as Methods, null, {
          text,
          separator: given?.separator ?? '.',
        }),
    };
    this.bus = new Proxy(overriding(plain, overrides), {
      apply: (_target, _self, given: [(string | string[] | null)?]) => {
        const handle = plain(...(given as [])) as unknown as Methods;
        const [key = null] = given;
        return recordHandle(this, handle, typeof key === 'string' ? [key] : key);
      },
    });
  }

  /** Counts what may hold a backlog: a receiver, and each key that it makes. */
  addHolders(count: number): void {
    this.#holders += count;
  }

  countQueued(): number {
    return this.plain.stats().queued;
  }

  holdings(): Holdings {
    const stats = this.plain.stats as (key?: string) => ReturnType<AnyBus['stats']>;
    const { listeners, waits, queued, backlog, dropped } = stats();
    return {
      keys: this.plain.keys().map((key) => {
        const own = stats(key);
        return { key, isInUse: own.listeners + own.waits + own.backlog > 0 };
      }),
      listeners,
      waits,
      held: queued + backlog,
      mostHeld: this.ownBounds + (this.#holders && this.#holders * this.#maxBacklog),
      dropped,
      maxIdleKeys: this.#maxIdleKeys,
      running: this.running,
      timers: this.countTimers?.(),
    };
  }

  #watched(given: Settings): Settings {
    const { scribe, name: bus } = this;
    const settings = { ...given };
    if ('maxIdleKeys' in given) this.#maxIdleKeys = given.maxIdleKeys ?? DEFAULTS.maxIdleKeys;
    if ('maxBacklog' in given)
      this.#maxBacklog = Math.max(this.#maxBacklog, given.maxBacklog ?? DEFAULTS.maxBacklog);
    if ('onUnheard' in given) {
      settings.onUnheard = (event, reason) => {
        const send = scribe.nameOf(event.type === 'error' ? event.error : event.data);
        if (send) scribe.add({ type: 'unheard', send, bus, reason });
        return given.onUnheard?.(event, reason);
      };
    }
    if ('onUnhandledError' in given) {
      settings.onUnhandledError = (error, event) => {
        const { name, message, count } = Object(error) as Error & { count: number };
        // What a group has lost is reported by its sender, and is owed to no bus in particular.
        if (name === 'QuickListenerLossError' && !message.includes('no member of the group'))
          scribe.add({ type: 'lost', bus, count });
        return given.onUnhandledError?.(error, event);
      };
    }
    return settings;
  }
}
