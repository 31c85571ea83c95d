import type { BusEvent } from './event.js';

/**
 * What `configure` can change. Setting one to `undefined` restores its default.
 * @example bus.configure({ maxIdleKeys: 0, onUnhandledError: (error) => log.error(error) });
 */
export interface BusSettings {
  /** Gets each failure that nothing else took, with the event being handled, if any. Default: `console.error`. */
  onUnhandledError?: ((error: unknown, event: BusEvent | undefined) => unknown) | undefined;
  /** The most undelivered broadcasts. Default: 2,000,000. */
  maxQueued?: number | undefined;
  /** The longest chain of broadcasts, each made synchronously by a callback of the one before. Default: 100,000. */
  maxCascade?: number | undefined;
  /** The most events held for one paused listener or stream. Default: 100,000. */
  maxBacklog?: number | undefined;
  /** The most idle keys. Past it, the longest-idle key is done. Default: 1,000. */
  maxIdleKeys?: number | undefined;
}

export class Settings {
  onUnhandledError: BusSettings['onUnhandledError'];
  maxQueued = 2_000_000;
  maxCascade = 100_000;
  maxBacklog = 100_000;
  maxIdleKeys = 1_000;

  apply(changes: BusSettings): void {
    const defaults = new Settings();
    for (const name of Object.keys(defaults) as (keyof BusSettings)[]) {
      if (name in changes) Object.assign(this, { [name]: changes[name] ?? defaults[name] });
    }
  }
}
