export type { Bus, BusOptions, BusStats, KeyState, PolicyState } from './bus/api/bus.js';
export { createBus } from './bus/create-bus.js';
export { QuickListenerData } from './bus/api/data.js';
export { enableQuickListenerDebugMode } from './bus/debug.js';
export { getAllQuickListenerKeys, QuickListener, type QuickListenerEvents } from './bus/default-bus.js';
export {
  QuickListenerClosedError,
  QuickListenerLimitError,
  QuickListenerLossError,
  QuickListenerNoListenerError,
  QuickListenerRefusedError,
  QuickListenerSchemaError,
  QuickListenerTimeoutError,
  QuickListenerTypeError,
} from './bus/api/errors.js';
export type { DataOf, ResponseOf, UntypedEvents, WithResponse } from './bus/api/event-map.js';
export type { BusEvent, DataEvent, DoneEvent, ErrorEvent } from './bus/api/event.js';
export type { Handle, PatternHandle } from './bus/api/handle.js';
export type { ListenOptions, WaitOptions } from './bus/api/handle-options.js';
export type { BusSettings, UnheardReason } from './bus/api/settings.js';
export type { BusStream } from './bus/api/stream.js';
export type { Clock } from './bus/support/timer.js';
export type { EventsOf } from './bus/api/schemas/types.js';
