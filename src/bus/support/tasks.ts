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
