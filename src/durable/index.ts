export type {
  DeadLetter,
  DeadLetterOptions,
  DurableHandle,
  DurableKeyOf,
  DurableOptions,
  DurableStore,
  DurableWorker,
  SendOptions,
  SendResult,
  WorkContext,
  WorkerState,
  WorkOptions,
} from './api.js';
export { durable } from './durable.js';
export { QuickListenerDurableError, QuickListenerSendTimeoutError, type DurableErrorCode } from './errors.js';
