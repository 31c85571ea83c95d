import { isThenable } from './values.js';

const resolved = Promise.resolve();

/** Runs a task in a microtask. Fake timers can replace `queueMicrotask`, but not a promise. */
export function soon(task: () => void): void {
  void resolved.then(task);
}

/** Calls a user's handler, which may throw or reject. */
export function attempt(handler: () => unknown, onFailure: (error: unknown) => void): void {
  try {
    const result = handler();
    if (isThenable(result)) result.then(undefined, onFailure);
  } catch (error) {
    onFailure(error);
  }
}

/** An async callback that awaits nothing slow finishes within this many microtasks. */
const MICROTASKS_OF_GRACE = 4;

/** Runs a task after the present burst of microtasks, unless `isOver` comes true within it. */
export function unlessWithin(isOver: () => boolean, task: () => void): void {
  let left = MICROTASKS_OF_GRACE;
  const look = (): void => {
    if (isOver()) return;
    if (left-- > 0) soon(look);
    else task();
  };
  look();
}

/**
 * Gives a promise that rejects with an error, for a call's own promise to adopt. V8 adds the functions that await that
 * promise to a stack captured in a reaction, so the error names its caller at no cost to calls that succeed.
 */
export function rejectAtCaller(error: Error): Promise<never> {
  const fail = (): never => {
    Error.captureStackTrace?.(error, fail);
    throw error;
  };
  // The first microtask is for the adoption.
  return resolved.then().then(fail);
}
