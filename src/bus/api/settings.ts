import type { BusEvent, DataEvent, ErrorEvent } from './event.js';

/**
 * Why nobody took an event: no receiver was there, those there ignored it, a backlog was full, what held it was closed,
 * or its key's chart refused it or replaced it with a later one.
 * @example bus.configure({ onUnheard: (event, reason) => reason === 'no-listener' && console.warn(event.key) });
 */
export type UnheardReason = 'no-listener' | 'ignored' | 'dropped' | 'closed' | 'refused' | 'replaced';

/**
 * What `configure` can change. Setting one to `undefined` restores its default.
 * @example bus.configure({ maxIdleKeys: 0, onUnhandledError: (error) => log.error(error) });
 */
export interface BusSettings {
  /** Gets each failure that nothing else took, with the event being handled, if any. Default: `console.error`. */
  onUnhandledError?: ((error: unknown, event: BusEvent | undefined) => unknown) | undefined;
  /** Gets each data or error event that no receiver took. Default: a warning for each key's first such error. */
  onUnheard?: ((event: DataEvent | ErrorEvent, reason: UnheardReason) => unknown) | undefined;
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
  onUnheard: BusSettings['onUnheard'];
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
