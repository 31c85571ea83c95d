// A hook adds its listener later, from the framework's own stack. So it keeps the stack of the component's call, and
// lends it to the inspector while it listens.
import { portOf, type Port } from '../bus/port.js';

/** Kept on the bus's port, which every loaded copy of the package shares. */
interface Origins {
  /** How many recorders are attached. With none, no stack is taken. */
  recorders: number;
  /** The stack that stands for the caller of the `listen` in progress. */
  lent: string | undefined;
}

export function originsOf(port: Port & { origins?: Origins }): Origins {
  return (port.origins ??= { recorders: 0, lent: undefined });
}

function isInspected(handle: object): boolean {
  try {
    return originsOf(portOf(handle, 'hook')).recorders > 0;
  } catch {
    // A test's stand-in for a handle has no bus.
    return false;
  }
}

/** The stack of the code that called `hook`, if the handle's bus is being inspected. */
export function originOf(handle: object, hook: (...parameters: never[]) => unknown): string | undefined {
  if (!isInspected(handle)) return undefined;
  const error = new Error();
  Error.captureStackTrace?.(error, hook);
  return error.stack;
}

/** Has the inspector take `origin` for the call site of the listener that `listen` adds. */
export function listenFrom(handle: object, origin: string | undefined, listen: () => unknown): void {
  if (origin === undefined) return void listen();
  const origins = originsOf(portOf(handle, 'hook'));
  origins.lent = origin;
  try {
    listen();
  } finally {
    origins.lent = undefined;
  }
}
