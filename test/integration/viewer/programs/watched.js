import { createBus } from 'quick-listener';
import { inspect } from 'quick-listener/inspect';

/** A bus that is attached to the viewer whose URL is the program's argument. */
export function watched(options) {
  const bus = createBus({ onUnhandledError() {}, ...options });
  inspect(bus, process.argv[2]);
  return bus;
}

export const never = () => new Promise(() => {});
