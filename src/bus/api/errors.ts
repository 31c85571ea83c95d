const BRAND = Symbol.for('quick-listener.error');

type ErrorClass<Name extends string> = new (
  message: string,
  options?: { cause?: unknown },
) => Error & { name: Name };

/** Two loaded copies of the package share the default bus, so `instanceof` must accept either's errors. */
function errorClass<Name extends string>(name: Name, Base: ErrorConstructor = Error): ErrorClass<Name> {
  class Branded extends Base {
    override name = name;

    static override [Symbol.hasInstance](value: unknown): boolean {
      const isSubclass = Object.getPrototypeOf(this) !== Branded;
      return isSubclass
        ? super[Symbol.hasInstance](value)
        : (value as Record<symbol, unknown> | undefined)?.[BRAND] === name;
    }
  }
  Object.defineProperty(Branded.prototype, BRAND, { value: name });
  return Branded;
}

/**
 * A call got a key, callback or option that it cannot use. It is a `TypeError`.
 * @example QuickListener(42); // throws
 */
export class QuickListenerTypeError extends errorClass('QuickListenerTypeError', TypeError) {}

/**
 * A wait, or a stream's read, passed its `timeout`.
 * @example await bus('ready').waitForNewData({ timeout: 100 }); // rejects if nothing comes
 */
export class QuickListenerTimeoutError extends errorClass('QuickListenerTimeoutError') {}

/**
 * `done()` or `dispose()` ended a wait before it had its result.
 * @example const wait = handle.waitForNewData(); handle.dispose(); // wait rejects
 */
export class QuickListenerClosedError extends errorClass('QuickListenerClosedError') {}

/**
 * A `request` reached no callback listener.
 * @example await bus('nobody').request(); // rejects
 */
export class QuickListenerNoListenerError extends errorClass('QuickListenerNoListenerError') {}

/**
 * A broadcast or a backlog went past `maxQueued`, `maxCascade` or `maxBacklog`.
 * @example createBus({ maxQueued: 1 })('a').broadcast(1).broadcast(2); // throws
 */
export class QuickListenerLimitError extends errorClass('QuickListenerLimitError') {}

/**
 * Events are known to have been lost on their way over a bridge. It goes to `onUnhandledError`.
 * @example if (error instanceof QuickListenerLossError) lostEvents.add(error.count);
 */
export class QuickListenerLossError extends errorClass('QuickListenerLossError') {
  /** How many events were lost. */
  readonly count: number;

  constructor(message: string, options?: { cause?: unknown; count?: number }) {
    super(message, options);
    this.count = options?.count ?? 1;
  }
}
