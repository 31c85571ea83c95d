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

/** Runs a task after those few microtasks, unless `isOver` comes true meanwhile. */
export function afterGraceUnless(isOver: () => boolean, task: () => void): void {
  let left = MICROTASKS_OF_GRACE;
  const look = (): void => {
    if (isOver()) return;
    if (left-- > 0) soon(look);
    else task();
  };
  look();
}

/** The two ends of a promise that a call has returned. */
export interface Ends {
  readonly resolve: (value: never) => void;
  readonly reject: (reason: unknown) => void;
}

let lateRejections = 0;

/**
 * Rejects a microtask later, with a stack that names the functions that await the promise. V8 adds those to a stack that
 * is captured inside a `then` chain that ends in the promise's `resolve`. Calls that succeed pay nothing for this.
 */
export function rejectAtCaller({ resolve, reject }: Ends, error: Error): void {
  const fail = (): void => {
    lateRejections--;
    Error.captureStackTrace?.(error, fail);
    reject(error);
  };
  lateRejections++;
  void resolved.then(fail).then(resolve as () => void);
}

/** Settles a call's promise without overtaking one that `rejectAtCaller` is about to reject. */
export function settleInOrder<Value>(settle: (value: Value) => void, value: Value): void {
  if (lateRejections === 0) settle(value);
  else soon(() => settle(value));
}
