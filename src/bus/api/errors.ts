const BRAND = Symbol.for('quick-listener.error');
const REFUSED = 'QuickListenerRefusedError';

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

/**
 * A policy refused, replaced or dropped a `request`, `requestAll` or `broadcastAndWait`. It is a
 * `QuickListenerNoListenerError`.
 * @example if (error instanceof QuickListenerRefusedError) console.log(error.policy, error.state);
 */
export class QuickListenerRefusedError extends QuickListenerNoListenerError {
  /** The policy's name, such as `'circuitBreaker'`. */
  readonly policy: string;
  /** The state that the policy was in, such as `'open'`. */
  readonly state: string;

  constructor(message: string, options: { policy: string; state: string; cause?: unknown }) {
    super(message, options);
    this.name = REFUSED as never;
    this.policy = options.policy;
    this.state = options.state;
  }

  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this !== QuickListenerRefusedError) return super[Symbol.hasInstance](value);
    return value instanceof QuickListenerNoListenerError && (value.name as string) === REFUSED;
  }
}

/** One fault that a Standard Schema found. */
export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/**
 * Data or a response does not fit the schema of its key.
 * @example if (error instanceof QuickListenerSchemaError) console.log(error.key, error.issues);
 */
export class QuickListenerSchemaError extends errorClass('QuickListenerSchemaError') {
  readonly key: string;
  /** The issues as the schema's library gave them. */
  readonly issues: readonly SchemaIssue[];

  constructor(message: string, options: { key: string; issues: readonly SchemaIssue[]; cause?: unknown }) {
    super(message, options);
    this.key = options.key;
    this.issues = options.issues;
  }
}
