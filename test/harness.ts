import { SimulatedClock } from 'xstate';
import { createBus } from '../src/index.js';
import { partsOf } from '../src/bus/parts.js';

/** Lets every microtask run. */
export const settle = () => new Promise((resolve) => setImmediate(resolve));

// So that a list of payloads keeps none of them alive.
const copyOf = (value) => (value?.constructor === Object ? { ...value } : value);

/** A bus on a simulated clock, with a log for callbacks and lists of what was unhandled and unheard. */
export function setUp(options = {}) {
  const clock = new SimulatedClock();
  const unhandled = [];
  const unheard = [];
  const log = [];
  const bus = createBus({
    clock,
    onUnhandledError: (error) => unhandled.push(error),
    onUnheard: (event, reason) => unheard.push([copyOf(event.data ?? event.error), reason]),
    ...options,
  });
  const note = (name) => (value) => void log.push(value === undefined ? name : `${name}:${String(value)}`);
  return { bus, clock, unhandled, unheard, log, note };
}

/** Shows how a promise stands without awaiting it. */
export function track(promise) {
  const outcome = { status: 'pending', value: undefined };
  promise.then(
    (value) => Object.assign(outcome, { status: 'resolved', value }),
    (value) => Object.assign(outcome, { status: 'rejected', value }),
  );
  return outcome;
}

export function deferred() {
  const ends = { resolve: undefined, reject: undefined };
  const promise = new Promise((resolve, reject) => Object.assign(ends, { resolve, reject }));
  return { promise, ...ends };
}

export const throwing = (error) => () => {
  throw error;
};

export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  throw new Error('The call did not throw.');
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const range = (length) => Array.from({ length }, (_, index) => index);

export const registryOf = (bus) => partsOf(bus, 'registryOf').registry;

export const EMPTY = { keys: 0, listeners: 0, waits: 0, queued: 0, backlog: 0, dropped: 0 };
