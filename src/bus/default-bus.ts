import type { Bus } from './api/bus.js';
import { createBus } from './create-bus.js';
import { QuickListenerTypeError } from './api/errors.js';
import type { UntypedEvents } from './api/event-map.js';
import { PARTS } from './parts.js';
import { INSPECT } from './support/symbols.js';

/**
 * Augment this interface to type the default bus. While it is empty, the default bus is untyped.
 * @example declare module 'quick-listener' { interface QuickListenerEvents { greeting: string } }
 */
export interface QuickListenerEvents {}

type DefaultEvents = [keyof QuickListenerEvents] extends [never] ? UntypedEvents : QuickListenerEvents;

const SHARED = Symbol.for('quick-listener.default-bus');

/** Made at first use and kept on `globalThis`, so that importing starts nothing and all copies share it. */
function shared(): Bus {
  return ((globalThis as { [SHARED]?: Bus })[SHARED] ??= createBus());
}

function defaultBus(...parameters: [never]): unknown {
  return shared()(...parameters);
}

const METHODS = [
  'keys',
  'state',
  'stats',
  'configure',
  'send',
  'matching',
  'flush',
  'policies',
  'settled',
  'shutdown',
  INSPECT,
];

function refuseMissing(method: string): Promise<never> {
  const error = new QuickListenerTypeError(
    `QuickListener.${method}() cannot run, because an older copy of quick-listener made the default bus. Keep one version (see "npm ls quick-listener"), or use createBus().`,
  );
  if (method === 'settled' || method === 'shutdown') return Promise.reject(error);
  throw error;
}

function forwardMethods(): unknown {
  type Methods = Record<PropertyKey, (...parameters: unknown[]) => unknown>;
  for (const name of METHODS) {
    (defaultBus as unknown as Methods)[name] = function (this: unknown, ...parameters) {
      const method = (shared() as unknown as Methods)[name];
      if (method) return method.apply(this, parameters);
      return name === INSPECT ? '[Bus]' : refuseMissing(String(name));
    };
  }
  return Object.defineProperty(defaultBus, PARTS, { get: () => (shared() as unknown as Methods)[PARTS] });
}

/**
 * The default bus.
 * @example QuickListener('greeting').listen((data) => console.log(data)).broadcast('Hello');
 */
export const QuickListener = /* @__PURE__ */ forwardMethods() as Bus<DefaultEvents>;

/**
 * The keys that exist on the default bus: the same as `QuickListener.keys()`.
 * @example console.log(getAllQuickListenerKeys());
 */
export function getAllQuickListenerKeys(): string[] {
  return shared().keys();
}
