import type { Bus } from './api/bus.js';
import { createBus } from './create-bus.js';
import type { UntypedEvents } from './api/event-map.js';
import { INTERNALS, internalsOf } from './port.js';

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

function defaultBus(key: string): unknown {
  return arguments.length === 0 ? shared()() : shared()(key);
}

const methods: Pick<Bus, keyof Bus> = {
  keys: () => shared().keys(),
  state: (key) => shared().state(key),
  stats: () => shared().stats(),
  configure: (settings) => shared().configure(settings),
  send: (key, event) => shared().send(key, event),
};

/**
 * The default bus.
 * @example QuickListener('greeting').listen((data) => console.log(data)).broadcast('Hello');
 */
export const QuickListener = Object.defineProperty(Object.assign(defaultBus, methods), INTERNALS, {
  get: () => internalsOf(shared(), 'QuickListener'),
}) as unknown as Bus<DefaultEvents>;

/**
 * The keys that exist on the default bus: the same as `QuickListener.keys()`.
 * @example console.log(getAllQuickListenerKeys());
 */
export function getAllQuickListenerKeys(): string[] {
  return shared().keys();
}
