export type { Bus, BusOptions, BusStats, KeyState } from './bus-api.js';
export { createBus } from './bus.js';
export { QuickListenerData } from './data.js';
export { enableQuickListenerDebugMode } from './debug.js';
export { getAllQuickListenerKeys, QuickListener, type QuickListenerEvents } from './default-bus.js';
export {
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerNoListenerError,
  QuickListenerTimeoutError,
  QuickListenerTypeError,
} from './errors.js';
export type { UntypedEvents, WithResponse } from './event-map.js';
export type { BusEvent, DataEvent, DoneEvent, ErrorEvent } from './event.js';
export type { Handle } from './handle-api.js';
export type { ListenOptions, WaitOptions } from './handle-options.js';
export type { BusSettings } from './settings.js';
export type { BusStream } from './stream.js';
export type { Clock } from './timer.js';
